"""One item a line."""

from collections.abc import Iterable, Iterator

from robustify.io.cells import Cells, Selection, text_column
from robustify.io.errors import InputError
from robustify.io.text import Block


def read_lines(blocks: Iterable[Block], selection: Selection) -> Iterator[Cells]:
    if any(selection.named):
        raise InputError("one item a line has no columns to name: check --format")
    for block in blocks:
        yield _cells(block, selection)


def _cells(block: Block, selection: Selection) -> Cells:
    column = text_column("line", block.lines())
    return Cells(
        [column] * len(selection.named),
        [column] * selection.everything,
        lambda row: f"line {block.first_line + row:,}",
    )
