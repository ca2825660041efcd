"""Cutting delimited text between records, where a quoted cell may hold newlines.

Arrow's own streaming reader looks a block ahead, so it would hold back the answers on a pipe.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from oblivious.runtime.jit import Octets, kernel
from robustify.io.csv_header import Header
from robustify.io.errors import InputError
from robustify.io.text import MAX_RECORD_BYTES, Block

_QUOTE, _NEWLINE, _SPACE = b'"\n '


def record_blocks(blocks: Iterable[Block], header: Header) -> Iterator[Block]:
    rest = Block(0, b"")
    for block in blocks:
        if rest.data:
            block = Block(rest.first_line, rest.data + block.data)
        end, stray = len(block.data), False
        if b'"' in block.data:
            data = np.frombuffer(block.data, np.uint8)
            end, stray = _last_boundary(data, ord(header.delimiter), header.spaced)
        if end:
            yield Block(block.first_line, block.data[:end])
        rest = Block(0, b"")
        if end < len(block.data):
            rest = Block(block.first_line + block.data.count(b"\n", 0, end), block.data[end:])
        if stray or len(rest.data) > MAX_RECORD_BYTES:
            break
    if rest.data:
        raise InputError(f"line {rest.first_line:,} opens a quote that is not closed")


@kernel
def _last_boundary(data: Octets, delimiter: int, spaced: bool) -> tuple[int, bool]:
    """The end of the last whole record, and whether a stray quote follows it."""
    boundary = i = 0
    at_cell_start = True
    while i < len(data):
        if at_cell_start and data[i] == _QUOTE:
            several_lines = False
            i += 1
            while i + 1 < len(data) and (data[i] != _QUOTE or data[i + 1] == _QUOTE):
                several_lines |= data[i] == _NEWLINE
                i += 2 if data[i] == _QUOTE else 1
            if i + 1 >= len(data):
                break
            if several_lines and data[i + 1] != delimiter and data[i + 1] != _NEWLINE:
                return boundary, True
        elif data[i] == _NEWLINE:
            boundary = i + 1
        if not (spaced and data[i] == _SPACE) or data[i] == delimiter:
            at_cell_start = data[i] == delimiter or data[i] == _NEWLINE
        i += 1
    return boundary, False
