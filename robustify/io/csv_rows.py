"""The first rows of delimited text under each delimiter, and which delimiter is meant."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from robustify.io.errors import InputError
from robustify.io.spelling import readings


@dataclass(frozen=True)
class Row:
    delimiter: str
    cells: list[str]
    text: str
    start: int
    stop: int
    """Of its lines, counted from 0."""

    @property
    def filled(self) -> int:
        return sum(1 for cell in self.cells if cell.strip())

    @property
    def reach(self) -> int:
        """Its cells, up to the last that is filled."""
        return max(i for i, cell in enumerate(self.cells, 1) if cell.strip())

    @property
    def has_number(self) -> bool:
        return any(map(readings, self.cells))

    @property
    def is_well_quoted(self) -> bool:
        """Whether it has quotes, and only around whole cells."""
        mark = re.escape(self.delimiter)
        cell = rf'(?: *+"(?:[^"]|"")*+" *+|[^"{mark}]*+)'
        return '"' in self.text and bool(re.fullmatch(rf"{cell}(?:{mark}{cell})*\n?", self.text))


def csv_reader(lines: Any, delimiter: str, *, spaced: bool, quotes: bool | None) -> Any:
    if quotes is False:
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=spaced, quotechar=None)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=spaced)


def filled_rows(lines: list[str], delimiter: str, quotes: bool | None) -> list[Row]:
    reader, start, rows = csv_reader(lines, delimiter, spaced=True, quotes=quotes), 0, []
    for cells in reader:
        stop = reader.line_num
        rows.append(Row(delimiter, cells, "".join(lines[start:stop]), start, stop))
        start = stop
    return [row for row in rows if row.filled]


def commonest(values: list[int]) -> int:
    counts = Counter(values)
    return max(counts, key=lambda value: (counts[value], value))


def likeliest(tables: list[list[Row]], *, tabbed: bool) -> list[Row]:
    """Of one text under each delimiter. `tabbed` is what the file's suffix says."""
    steady = [rows for rows in tables if 2 * _steadiness(rows) >= len(rows)]
    if not steady:
        return min(tables, key=lambda rows: len(rows[0].cells))
    if tabbed and steady[0][0].delimiter == "\t":
        return steady[0]
    scores = [(sum(row.is_well_quoted for row in rows), _steadiness(rows)) for rows in steady]
    best = [rows for rows, score in zip(steady, scores, strict=True) if score == max(scores)]
    if any(map(_commas_are_in_numbers, best)):
        best = [rows for rows in best if rows[0].delimiter != ","]
    if len(best) > 1:
        marks = " or by ".join(repr(rows[0].delimiter) for rows in best)
        raise InputError(f"the cells may be parted by {marks}: say which with --delimiter")
    return best[0]


def _steadiness(rows: list[Row]) -> int:
    """How many rows agree on a width of more than one cell."""
    return max(Counter(len(row.cells) for row in rows if len(row.cells) > 1).values(), default=0)


def _commas_are_in_numbers(rows: list[Row]) -> bool:
    cells = (cell for row in rows for cell in row.cells if "," in cell)
    return rows[0].delimiter != "," and all(map(readings, cells))
