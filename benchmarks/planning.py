"""The planner, beside the import that any use of the library pays for."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.measure import Comparison

# A process for each plan, so that no cache is warm.
_CHILD = """
import time
start = time.perf_counter()
from robustify import plan
ready = time.perf_counter()
plan("f2", alpha=0.2, queries=10**6, interruptions=8, flips=1000, insert_only=True, eta=100)
print(time.perf_counter() - ready, ready - start)
"""


def comparisons() -> Iterator[Comparison]:
    outputs = [subprocess.check_output([sys.executable, "-c", _CHILD]).split() for _ in range(5)]
    planning, importing = ([float(output[column]) for output in outputs] for column in (0, 1))
    yield Comparison("A plan of every method ÷ importing the planner", planning, importing)
