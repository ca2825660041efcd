"""Finding the header of delimited text, and with it the delimiter."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass

from robustify.io.rows import Columns, InputError, find_column, matching
from robustify.io.text import Block

_DELIMITERS = ",;\t|"
_LINES_SEARCHED = 20


@dataclass(frozen=True)
class Header:
    delimiter: str
    spaced: bool
    """Whether a space follows every delimiter, and so is no part of the cell."""
    width: int
    key: int
    weight: int | None


@dataclass(frozen=True)
class _Candidate:
    delimiter: str
    names: list[str]
    lines: int
    """Up to and including the header."""

    @property
    def filled(self) -> int:
        return sum(1 for name in self.names if name.strip())


def find_header(
    blocks: Iterator[Block], columns: Columns, delimiter: str | None, *, suffix: str
) -> tuple[Header, Block]:
    """The header, and what was read beyond it.

    Titles may stand above it. They are told from data by having fewer cells filled.
    """
    delimiters = delimiter or ("\t,;|" if suffix in (".tsv", ".tab") else _DELIMITERS)
    data = b""
    candidates: list[_Candidate] = []
    named: list[_Candidate] = []
    for block in blocks:
        data += block.data
        lines = [line.decode() + "\n" for line in data.split(b"\n", _LINES_SEARCHED)[:-1]]
        candidates = [found for each in delimiters for found in _candidates(lines, each)]
        named = [c for c in candidates if columns.key and matching(columns.key, c.names)]
        if named or len(lines) == _LINES_SEARCHED or (candidates and columns.key is None):
            break
    if not candidates:
        raise InputError("there is no header row")
    best = max(named or candidates, key=lambda found: (found.filled, -found.lines))
    key = find_column(columns.key, best.names)
    weight = None if columns.weight is None else find_column(columns.weight, best.names)
    *_, line, rest = data.split(b"\n", best.lines)
    mark = best.delimiter.encode()
    spaced = 0 < line.count(mark) == line.count(mark + b" ")
    return Header(best.delimiter, spaced, len(best.names), key, weight), Block(best.lines + 1, rest)


def _candidates(lines: list[str], delimiter: str) -> Iterator[_Candidate]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    fullest = 0
    for names in reader:
        candidate = _Candidate(delimiter, names, reader.line_num)
        if candidate.filled > fullest:
            fullest = candidate.filled
            yield candidate
