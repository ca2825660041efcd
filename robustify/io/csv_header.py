"""Finding the header of delimited text, and with it the delimiter."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

from robustify.io.cells import Selection, matching
from robustify.io.csv_rows import Row, commonest, filled_rows, likeliest
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError
from robustify.io.notes import Notes
from robustify.io.source import Source
from robustify.io.spelling import readings
from robustify.io.text import Block

_LINES_SEARCHED = 20


@dataclass(frozen=True)
class Header:
    delimiter: str
    spaced: bool
    """Whether a space follows every delimiter, and so is no part of the cell."""
    names: list[str]


def find_header(
    blocks: Iterator[Block], selection: Selection, dialect: Dialect, notes: Notes, source: Source
) -> tuple[Header, Iterator[Block]] | None:
    """The header, and the blocks below it. None if every line is blank."""
    tabbed = source.suffix in (".tsv", ".tab")
    delimiters = dialect.delimiter or ("\t,;|" if tabbed else ",;\t|")
    wanted = next(filter(None, selection.named), None) if dialect.header is not False else None
    read: list[Block] = []
    lines: list[str] = []
    tables: list[list[Row]] = []
    named: list[tuple[Row, list[Row]]] = []
    for block in blocks:
        if not tables and not block.data.strip():
            continue
        read.append(block)
        lines += [line.decode() + "\n" for line in block.data.split(b"\n", _LINES_SEARCHED)[:-1]]
        tables = [rows for mark in delimiters if (rows := filled_rows(lines, mark, dialect.quotes))]
        named = [(row, rows) for rows in tables if (row := _naming(wanted, rows, dialect))]
        # A pipe that waits for an answer will not send twenty lines first.
        hurried = source.size is None and tables and selection.named and not wanted
        if named or hurried or len(lines) >= _LINES_SEARCHED:
            break
    if not read:
        return None
    if not tables:
        raise InputError("there is no header row")
    if named:
        row, rows = max(named, key=lambda pair: (pair[0].filled, -pair[0].start))
    else:
        rows = likeliest(tables, tabbed=tabbed)
        row = _top_row(rows, dialect, read[0].first_line)
    mark, line = row.delimiter, lines[row.stop - 1]
    spaced = mark == " " or 0 < line.count(mark) == line.count(mark + " ")
    names, lines_above = row.cells, row.stop
    if dialect.header is False:
        width = commonest([len(each.cells) for each in rows])
        names, lines_above = [str(i) for i in range(1, width + 1)], row.start
    elif dialect.header is None and not named and all(map(readings, names[: row.reach])):
        raise InputError(
            f"line {read[0].first_line + row.start} holds only numbers: say --no-header if they "
            "are data, or --header if they name the columns"
        )
    if selection.everything:  # A delimiter at the end of every line makes no column to print.
        names = names[: max(each.reach for each in rows[rows.index(row) :])]
    notes.count("left out {} line(s) of titles above the header", rows.index(row))
    return Header(mark, spaced, names), after_lines(chain(read, blocks), lines_above)


def after_lines(blocks: Iterator[Block], count: int) -> Iterator[Block]:
    for block in blocks:
        *dropped, rest = block.data.split(b"\n", count)
        count -= len(dropped)
        if rest or not count:
            yield Block(block.first_line + len(dropped), rest)


def _may_have_titles(dialect: Dialect) -> bool:
    return dialect.header is not False and dialect.skip_lines is None


def _naming(wanted: str | None, rows: list[Row], dialect: Dialect) -> Row | None:
    """Titles have fewer cells filled than the header has, and data has no more."""
    found, fullest = None, 0
    for index, row in enumerate(rows if _may_have_titles(dialect) else rows[:1]):
        if row.filled > fullest and wanted and matching(wanted, row.cells):
            verdicts = [_is_title(rows[i:index], rows[index:], dialect) for i in range(index)]
            # The name is evidence too, unless a row above has it as well.
            if False not in verdicts and (found is None or all(verdicts)):
                found = row
        fullest = max(fullest, row.filled)
    return found


def _top_row(rows: list[Row], dialect: Dialect, first_line: int) -> Row:
    """With no name to look for: the first that is no title."""
    if not _may_have_titles(dialect):
        return rows[0]
    usual = commonest([row.reach for row in rows])
    index = next(i for i, row in enumerate(rows) if row.reach >= usual)
    for i, row in enumerate(rows[:index]):
        if (verdict := _is_title(rows[i:index], rows[index:], dialect)) is None:
            line = first_line + row.start
            raise InputError(
                f"line {line} may be a title or the header: say how many lines stand above the "
                f"header, with --skip-lines {line - 1} or {first_line + rows[index].start - 1}"
            )
        if not verdict:
            return row
    return rows[index]


def _is_title(above: list[Row], table: list[Row], dialect: Dialect) -> bool | None:
    """Of the first row above the table, which may be a header that leaves names out instead.

    None if in doubt.
    """
    row, (top, *body) = above[0], table
    double_spaced = bool(body) and all(_gaps(table))
    set_apart = any(_gaps([*above, top])) and not double_spaced
    if len(row.cells) == 1 or (set_apart and row.reach < top.reach):
        return True
    if row.reach == 1 and len(row.cells) < len(top.cells):
        return True
    if row.reach == 1 and top.filled > 2:
        return None if top.has_number else True
    if top.has_number or (dialect.header and len(row.cells) == len(top.cells)):
        return False
    return True if any(each.has_number for each in body) and row.reach < top.reach else None


def _gaps(rows: list[Row]) -> Iterator[bool]:
    return (upper.stop < lower.start for upper, lower in pairwise(rows))
