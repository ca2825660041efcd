"""Finding the header of delimited text, and with it the delimiter."""

import csv
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from robustify.io.cells import Selection, matching
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError
from robustify.io.spelling import readings
from robustify.io.text import Block

_LINES_SEARCHED = 20


@dataclass(frozen=True)
class Header:
    delimiter: str
    spaced: bool
    """Whether a space follows every delimiter, and so is no part of the cell."""
    names: list[str]


@dataclass(frozen=True)
class _Row:
    delimiter: str
    cells: list[str]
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


def find_header(
    blocks: Iterator[Block], selection: Selection, dialect: Dialect, *, suffix: str
) -> tuple[Header, Block]:
    """The header, and what was read beyond it. Titles may stand above it."""
    delimiters = dialect.delimiter or ("\t,;|" if suffix in (".tsv", ".tab") else ",;\t|")
    wanted = next(filter(None, selection.named), None) if dialect.header is not False else None
    data = b""
    tables: list[list[_Row]] = []
    named: list[_Row] = []
    for block in blocks:
        data += block.data
        lines = [line.decode() + "\n" for line in data.split(b"\n", _LINES_SEARCHED)[:-1]]
        tables = [rows for each in delimiters if (rows := list(_rows(lines, each)))]
        named = [row for rows in tables for row in _naming(wanted, rows)]
        # A pipe that waits for an answer will not send twenty lines first.
        if named or len(lines) == _LINES_SEARCHED or (tables and selection.named and not wanted):
            break
    if not tables:
        raise InputError("there is no header row")
    row = max(named, key=lambda row: (row.filled, -row.start)) if named else _top_row(tables)
    mark, line = row.delimiter.encode(), data.split(b"\n", row.stop)[-2]
    spaced = mark == b" " or 0 < line.count(mark) == line.count(mark + b" ")
    # A delimiter at the end of every line makes no column worth printing.
    names, lines_above = row.cells[: row.reach] if selection.everything else row.cells, row.stop
    if dialect.header is False:
        names, lines_above = [str(i) for i in range(1, len(names) + 1)], row.start
    elif dialect.header is None and not named and all(map(readings, names[: row.reach])):
        raise InputError(
            f"line {row.stop} holds only numbers: say --no-header if they are data, "
            "or --header if they name the columns"
        )
    rest = Block(lines_above + 1, data.split(b"\n", lines_above)[-1])
    return Header(row.delimiter, spaced, names), rest


def _rows(lines: list[str], delimiter: str) -> Iterator[_Row]:
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    for cells in reader:
        if (row := _Row(delimiter, cells, start, reader.line_num)).filled:
            yield row
        start = reader.line_num


def _naming(wanted: str | None, rows: list[_Row]) -> Iterator[_Row]:
    """Titles have fewer cells filled than the header has, and data has no more."""
    fullest = 0
    for row in rows:
        if row.filled > fullest:
            fullest = row.filled
            if wanted and matching(wanted, row.cells):
                yield row


def _top_row(tables: list[list[_Row]]) -> _Row:
    """With no name to look for: the first that is as wide as most, by the steadiest delimiter."""

    def steadiness(rows: list[_Row]) -> tuple[int, bool]:
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        # A comma may be a decimal mark too. One in a single row is more likely text.
        count = max(widths.values(), default=0)
        return count if 2 * count >= len(rows) else 0, count > 0 and rows[0].delimiter != ","

    rows = max(tables, key=steadiness)
    if not steadiness(rows)[0]:
        return min((rows[0] for rows in tables), key=lambda row: len(row.cells))
    reaches = Counter(row.reach for row in rows)
    usual = max(reaches, key=lambda reach: (reaches[reach], reach))
    return next(row for row in rows if row.reach >= usual)
