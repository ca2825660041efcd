"""Rows of real numbers, and perhaps their weights."""

from collections.abc import Iterator

import numpy as np

from oblivious.runtime.jit import Floats
from robustify.io.cells import Cells, Selection
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError, quoted
from robustify.io.floats import FloatParser
from robustify.io.table import Table


class MatrixReader:
    """With no `columns`, it reads all but the weights."""

    def __init__(
        self,
        path: str,
        columns: list[str],
        weight: str | None,
        dialect: Dialect,
        *,
        skip_missing: bool,
    ) -> None:
        self._count, self._skip_missing = len(columns), skip_missing
        named = (*columns, *([] if weight is None else [weight]))
        selection = Selection(named, "--columns", everything=not columns)
        self.table = Table(path, selection, dialect, lines_by_default=False)
        self._parser = FloatParser(dialect.decimal)
        self.names: list[str] = []
        self._skipped = 0

    def __iter__(self) -> Iterator[tuple[Floats, Floats | None]]:
        return self.table.read(self._convert)

    def remarks(self) -> Iterator[str]:
        if self._skipped:
            yield f"left out {self._skipped:,} row(s) with a missing number"
        yield from self.table.remarks()

    def _convert(self, cells: Cells) -> tuple[Floats, Floats | None]:
        cells = cells.without_empty_rows()
        weight = cells.named[self._count :]
        columns = cells.named[: self._count] or [
            column for column in cells.all if not (weight and column.name == weight[0].name)
        ]
        self.names = [column.name.strip() for column in columns]
        rows = self._parser.parse(cells, columns)
        weights = self._parser.weights(cells, weight[0]) if weight else None
        if not (missing := np.isnan(rows)).any():
            return rows, weights
        if not self._skip_missing:
            row, column = np.argwhere(missing)[0].tolist()
            raise InputError(
                f"{cells.place(row)} has no number in column {quoted(self.names[column])}: "
                "--skip-missing leaves such rows out"
            )
        whole = ~missing.any(axis=1)
        self._skipped += int((~whole).sum())
        return rows[whole], None if weights is None else weights[whole]
