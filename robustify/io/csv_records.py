"""Cutting delimited text between records, where a quoted cell may hold newlines.

Arrow's own streaming reader looks a block ahead, so it would hold back the answers on a pipe.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from oblivious.runtime.jit import Octets, kernel
from robustify.io.csv_header import Header
from robustify.io.errors import InputError
from robustify.io.notes import Notes
from robustify.io.text import MAX_RECORD_BYTES, Block

_QUOTE, _NEWLINE, _SPACE = b'"\n '
_SOUND, _STRAY, _DOUBTFUL = range(3)


def record_blocks(
    blocks: Iterable[Block], header: Header, notes: Notes, *, wary: bool
) -> Iterator[Block]:
    """`wary` is for dialects that often have no quoting, where a quote may be plain text."""
    line, data = 0, b""
    shape = ord(header.delimiter), header.spaced, len(header.names) if wary else 0
    for block in chain(blocks, [None]):
        if block is not None:
            line, data = (line, data + block.data) if data else block
        while data:
            end, finding = len(data), _SOUND
            if b'"' in data:
                end, finding = _last_boundary(np.frombuffer(data, np.uint8), *shape)
            if end:
                yield Block(line, data[:end])
            if end < len(data):
                line += data.count(b"\n", 0, end)
            data = data[end:]
            if finding == _DOUBTFUL:
                raise InputError(
                    f"line {line:,} has a quote that may enclose a cell or be part of its text: "
                    "say --quotes or --no-quotes"
                )
            may_close = block is not None and finding == _SOUND and len(data) <= MAX_RECORD_BYTES
            if may_close or not data:
                break
            notes.bad(
                f"line {line:,} opens a quote that is not closed: mend it, or say --no-quotes"
            )
            line, data = line + 1, data.partition(b"\n")[2]


@kernel
def _last_boundary(data: Octets, delimiter: int, spaced: bool, width: int) -> tuple[int, int]:
    """The end of the last whole record, and what follows. With a `width`, it looks for doubts."""
    boundary = i = 0
    at_cell_start = True
    while i < len(data):
        if at_cell_start and data[i] == _QUOTE:
            newlines = delimiters = 0
            i += 1
            while i + 1 < len(data) and (data[i] != _QUOTE or data[i + 1] == _QUOTE):
                newlines += data[i] == _NEWLINE
                delimiters += data[i] == delimiter
                i += 2 if data[i] == _QUOTE else 1
            if i + 1 >= len(data):
                break
            goes_on = data[i + 1] != delimiter and data[i + 1] != _NEWLINE
            if newlines and goes_on:
                return boundary, _STRAY
            if width and (goes_on or (newlines and delimiters == newlines * (width - 1))):
                return boundary, _DOUBTFUL
        elif data[i] == _NEWLINE:
            boundary = i + 1
        if not (spaced and data[i] == _SPACE) or data[i] == delimiter:
            at_cell_start = data[i] == delimiter or data[i] == _NEWLINE
        i += 1
    return boundary, _SOUND
