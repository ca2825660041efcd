"""`robustify run` on the flights, repeated to ten million rows. Start-up is included."""

import sys
import tempfile
import zipfile
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path

from benchmarks.measure import Comparison, side_by_side, timed
from benchmarks.processes import output, tenfold
from robustify.io.flights import flights_path

ROWS = 10**7
FLAGS = ["--key", "tailnum", "--method", "plain", "--width", "1024", "--rows", "25"]

_COUNTER = """
import csv, sys
from collections import Counter
from operator import itemgetter
with open(sys.argv[1], newline="") as file:
    rows = csv.reader(file)
    counts = Counter(map(itemgetter(next(rows).index("tailnum")), rows))
print(sum(count**2 for count in counts.values()))
"""
_COMMAND = f"""
from robustify.cli import invoke
def work(path):
    assert invoke(["run", path, *{FLAGS}]) == 0
"""


def comparisons() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        tiny, short, long = (_flights(Path(folder, f"{n}.csv"), n) for n in (99, ROWS // 10, ROWS))
        yield Comparison(
            "Ten million flights: `csv` and `Counter` ÷ `robustify run`",
            *side_by_side(
                timed(lambda: output(sys.executable, "-c", _COUNTER, long)),
                timed(lambda: output(sys.executable, "-m", "robustify", "run", long, *FLAGS)),
                rounds=3,
            ),
            at_least=3,
        )
        yield from tenfold("`robustify run` on flights", _COMMAND, tiny, short, long)


def _flights(path: Path, rows: int) -> str:
    with zipfile.ZipFile(flights_path()) as archive:
        header, *lines = archive.read("flights.csv").splitlines(keepends=True)
    with path.open("wb") as file:
        file.write(header)
        file.writelines(islice(cycle(lines), rows))
    return str(path)
