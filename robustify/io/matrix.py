"""Rows of real numbers, and perhaps their weights."""

from collections.abc import Iterator, Sequence

import numpy as np

from oblivious.runtime.jit import Floats
from robustify.io.cells import BadRows, Cells, Selection, find_column
from robustify.io.dialect import Dialect
from robustify.io.errors import quoted
from robustify.io.floats import FloatParser
from robustify.io.table import Table


class MatrixReader:
    """With no `columns`, it reads all but the weights."""

    def __init__(
        self,
        paths: str | Sequence[str],
        columns: list[str],
        weight: str | None,
        dialect: Dialect,
        *,
        skip_missing: bool,
    ) -> None:
        self._count, self._skip_missing = len(columns), skip_missing
        named = (*columns, *([] if weight is None else [weight]))
        selection = Selection(named, "--columns", everything=not columns)
        self.table = Table(paths, selection, dialect, lines_by_default=False)
        self._parser = FloatParser(dialect.decimal)
        self.names: list[str] = []

    def __iter__(self) -> Iterator[tuple[Floats, Floats | None]]:
        return self.table.read(self._convert)

    def _convert(self, cells: Cells) -> tuple[Floats, Floats | None]:
        cells = cells.without_empty_rows()
        weight = cells.named[self._count :]
        columns = cells.named[: self._count] or [
            column for column in cells.all if not (weight and column.name == weight[0].name)
        ]
        if self.names and cells.json_lines is not None and not self._count:
            found = (find_column(name, [each.name for each in columns]) for name in self.names)
            columns = [columns[index] for index in found]  # Another file may have another order.
        self.names = [column.name.strip() for column in columns]
        rows = self._parser.parse(cells, columns)
        weights = self._parser.weights(cells, weight[0]) if weight else None
        if not (missing := np.isnan(rows)).any():
            return rows, weights
        whole = ~missing.any(axis=1)
        if not self._skip_missing:
            name = quoted(self.names[np.argwhere(missing)[0][1]])
            fault = f" has no number in column {name}: --skip-missing drops rows with a gap"
            raise BadRows(cells, ~whole, fault)
        self.table.notes.count("left out {} row(s) with a missing number", int((~whole).sum()))
        return rows[whole], None if weights is None else weights[whole]
