"""Hyperedges: vertices parted by commas, semicolons or spaces, on a line or in a column."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from oblivious.runtime.jit import Floats
from robustify.io.cells import Cells, Column, Selection
from robustify.io.dialect import Dialect
from robustify.io.floats import FloatParser
from robustify.io.table import Table

_VERTEX = re.compile(r"[^\s,;]+")


class EdgeReader:
    """With several `columns`, each cell is one vertex. Every vertex is text."""

    def __init__(
        self, paths: str | Sequence[str], columns: list[str], weight: str | None, dialect: Dialect
    ) -> None:
        self._count = len(columns) or 1
        named = (*(columns if columns else (None,)), *([] if weight is None else [weight]))
        selection = Selection(named, "--edge", lists=self._count == 1)
        self.table = Table(paths, selection, dialect, lines_by_default=True)
        self._parser = FloatParser(dialect.decimal)

    def __iter__(self) -> Iterator[tuple[list[list[str]], Floats | None]]:
        return self.table.read(self._convert)

    def _convert(self, cells: Cells) -> tuple[list[list[str]], Floats | None]:
        cells = cells.without_empty_rows()
        columns, weight = cells.named[: self._count], cells.named[self._count :]
        if self._count == 1:
            edges = _split(columns[0], comments=self.table.form == "lines")
        else:
            rows = zip(*(column.text().to_pylist() for column in columns), strict=True)
            edges = [_filled(row) for row in rows]
        return edges, self._parser.weights(cells, weight[0]) if weight else None


def _split(column: Column, *, comments: bool) -> list[list[str]]:
    if pa.types.is_list(column.values.type) or pa.types.is_large_list(column.values.type):
        names = iter(Column(column.name, column.values.flatten()).text().to_pylist())
        sizes = column.values.value_lengths().to_pylist()
        return [_filled([next(names) for _ in range(size or 0)]) for size in sizes]
    texts = (text or "" for text in column.text().to_pylist())
    return [_VERTEX.findall(text) for text in texts if not (comments and text.startswith("# "))]


def _filled(names: Any) -> list[str]:
    return [name.strip() for name in names if name and name.strip()]
