"""Longer streams, and start-up. Each trial is a process of its own."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.measure import Comparison, side_by_side, timed

SHORT = 2 * 10**6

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
_LIBRARY = """
from oblivious import AMS
from robustify import RobustInterruptions
def work(length):
    f2 = RobustInterruptions(AMS(width=1024, rows=5), interruptions=8, alpha=0.2)
    for start in range(0, length, 10**5):
        f2.update_many(range(start, start + 10**5))
        f2.estimate()
"""
_COMMAND = """
from robustify.cli import invoke
def work(path):
    assert invoke(["run", path, "--key", "key", "--weight", "weight"]) == 0
"""
# A child starts with its parent's peak memory as its own, so a small process stands between.
_LAUNCHER = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', sys.argv[1]]))"


def comparisons() -> Iterator[Comparison]:
    yield from _tenfold("`update_many`", _LIBRARY, 10**5, SHORT, 10 * SHORT)
    with tempfile.TemporaryDirectory() as folder:
        paths = [_write_csv(Path(folder, f"{n}.csv"), n) for n in (10**5, SHORT, 10 * SHORT)]
        yield from _tenfold("`robustify run`", _COMMAND, *paths)
    script = str(Path(sys.executable).with_name("robustify"))
    yield Comparison(
        "`robustify --help` ÷ `import numba`",
        *side_by_side(
            timed(lambda: _output(script, "--help")),
            timed(lambda: _output(sys.executable, "-c", "import numba")),
            rounds=11,
        ),
        at_most=1,
    )


def _tenfold(name: str, setup: str, warm_up: object, *sizes: object) -> Iterator[Comparison]:
    def trial(size: object) -> list[float]:
        code = _CHILD.format(setup=setup, warm_up=repr(warm_up), argument=repr(size))
        return list(map(float, _output(sys.executable, "-c", _LAUNCHER, code).split()[-2:]))

    short, long = np.array([[trial(size) for size in sizes] for _ in range(7)]).transpose(1, 2, 0)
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


def _write_csv(path: Path, rows: int) -> str:
    keys = np.arange(10**8, 10**8 + rows)  # All of one length, so bytes grow as the rows do.
    pyarrow.csv.write_csv(pa.table({"key": keys, "weight": keys % 3}), path)
    return str(path)


def _output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout
