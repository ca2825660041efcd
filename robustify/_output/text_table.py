"""Columns of text, lined up."""

from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]], *, last_is_text: bool = False) -> list[str]:
    """The first column is flush left, and the others, which are numbers, flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if last_is_text:
        widths[-1] = 0
    return [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])])
        for first, *others in rows
    ]
