"""The row of totals that a spreadsheet may put at the end."""

import re
from collections.abc import Iterable, Iterator

from robustify.io.errors import InputError
from robustify.io.notes import Notes
from robustify.io.text import Block

_TOTAL = re.compile(rb'[\s,;|"]*(grand )?(totals?|sum|summe|gesamt):?[ "]*[,;\t|]', re.IGNORECASE)


def without_total(blocks: Iterable[Block], keep: bool | None, notes: Notes) -> Iterator[Block]:
    """A row that looks like one is held back, until another row shows that it is not the last."""
    held = Block(0, b"")
    for block in blocks:
        if held.data:
            block = Block(held.first_line, held.data + block.data)
        start = _last_row(block.data)
        # With an odd number of quotes, the line is only the end of a row.
        if not keep and _TOTAL.match(block.data, start) and not block.data.count(b'"', start) % 2:
            held = Block(block.first_line + block.data.count(b"\n", 0, start), block.data[start:])
            block = Block(block.first_line, block.data[:start])
        else:
            held = Block(0, b"")
        if block.data:
            yield block
    if held.data and keep is None:
        raise InputError(
            f"line {held.first_line:,} looks like a row of totals: say --skip-total or --keep-total"
        )
    if held.data:
        notes.count("left out {} row(s) of totals")


def _last_row(data: bytes) -> int:
    tail = data[-(2**16) :]
    return data.rfind(b"\n", 0, len(data) - len(tail) + len(tail.rstrip(b" \t\n,;|"))) + 1
