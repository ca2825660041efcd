"""The memory of `robustify run --by`, on many small groups."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.formats import peak_memory
from benchmarks.measure import Comparison

GROUPS = 10_000


def comparisons() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        few, many = Path(folder, "few.csv"), Path(folder, "many.csv")
        for path, groups in (few, 1), (many, GROUPS):
            rows = (f"g{row % groups},k{row // groups % 3}\n" for row in range(3 * GROUPS))
            path.write_text("group,key\n" + "".join(rows))
        for statistic in "f0", "f2":
            flags = "--key", "key", "--by", "group", "--stat", statistic
            added = [peak_memory(many, *flags) - peak_memory(few, *flags) for _ in range(2)]
            name = f"{GROUPS:,} groups of three keys, {statistic}: added peak memory ÷ 4 kB each"
            yield Comparison(name, added, [4000.0 * GROUPS] * 2, "B", at_most=1)
