"""Trials that are each a process of their own."""

import subprocess
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Comparison

# Each child warms up before its clock starts. Linux gives the peak in KiB, and macOS in bytes.
_CHILD = """
import resource, sys, time
{setup}
work({warm_up})
start = time.perf_counter()
work({argument})
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024))
"""
# A child starts with its parent's peak memory as its own, so a small process stands between.
_LAUNCHER = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', sys.argv[1]]))"


def tenfold(name: str, setup: str, warm_up: object, *sizes: object) -> Iterator[Comparison]:
    def trial(size: object) -> list[float]:
        code = _CHILD.format(setup=setup, warm_up=repr(warm_up), argument=repr(size))
        return list(map(float, output(sys.executable, "-c", _LAUNCHER, code).split()[-2:]))

    short, long = np.array([[trial(size) for size in sizes] for _ in range(5)]).transpose(1, 2, 0)
    yield Comparison(
        f"{name}, ten times the stream: time", list(long[0]), list(short[0]), at_most=11
    )
    yield Comparison(
        f"{name}, ten times the stream: peak memory",
        list(long[1]),
        list(short[1]),
        "B",
        at_most=1.1,
    )


def output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout
