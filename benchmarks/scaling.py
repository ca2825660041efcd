"""Longer streams, and start-up. Each trial is a process of its own."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.measure import Comparison, side_by_side, timed
from benchmarks.processes import output, tenfold

SHORT = 2 * 10**6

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


def comparisons() -> Iterator[Comparison]:
    yield from tenfold("`update_many`", _LIBRARY, 10**5, SHORT, 10 * SHORT)
    with tempfile.TemporaryDirectory() as folder:
        paths = [_write_csv(Path(folder, f"{n}.csv"), n) for n in (10**5, SHORT, 10 * SHORT)]
        yield from tenfold("`robustify run`", _COMMAND, *paths)
    script = str(Path(sys.executable).with_name("robustify"))
    yield Comparison(
        "`robustify --help` ÷ `import numba`",
        *side_by_side(
            timed(lambda: output(script, "--help")),
            timed(lambda: output(sys.executable, "-c", "import numba")),
            rounds=11,
        ),
        at_most=1,
    )


def _write_csv(path: Path, rows: int) -> str:
    keys = np.arange(10**8, 10**8 + rows)  # All of one length, so bytes grow as the rows do.
    pyarrow.csv.write_csv(pa.table({"key": keys, "weight": keys % 3}), path)
    return str(path)
