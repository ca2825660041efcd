"""Real numbers, under one decimal mark for the whole file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oblivious.runtime.jit import Floats
from robustify.io.cells import BadRows, Cells, Column
from robustify.io.errors import InputError, quoted
from robustify.io.spelling import AMBIGUOUS, grammar, separators

_MISSING = ["", "#N/A", "N/A", "NA", "NAN", "NULL", "NaN", "None", "\\N", "n/a", "nan", "null"]

_Refuse = Callable[[Any, str], NoReturn]
"""Blames the first cell at which the array is true."""


class FloatParser:
    """The first number that can be read in one way only settles the mark."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = self._mark = decimal
        self._file = ""

    def parse(self, cells: Cells, columns: Sequence[Column]) -> Floats:
        """A row for each row. What is missing is NaN."""
        if cells.file != self._file:
            self._file, self._mark = cells.file, self._decimal
        matrix = np.empty((len(columns), len(cells)))
        written = [i for i, column in enumerate(columns) if not _is_numeric(column.values.type)]
        for i in set(range(len(columns))) - set(written):
            matrix[i] = _to_numpy(columns[i].values)
        if written and len(cells):
            text = pa.concat_arrays([columns[i].text() for i in written])

            def refuse(bad: Any, fault: str) -> NoReturn:
                faults = np.asarray(pc.fill_null(bad, False)).reshape(len(written), -1)
                _refuse(cells, [columns[i] for i in written], faults, fault)

            matrix[written] = self._read(text, cells.mark, refuse).reshape(len(written), -1)
        if np.isinf(matrix).any():
            _refuse(cells, columns, np.isinf(matrix), "is not finite")
        return np.ascontiguousarray(matrix.T)

    def weights(self, cells: Cells, column: Column) -> Floats:
        weights = self.parse(cells, [column])[:, 0]
        if (bad := ~(weights >= 0)).any():
            fault = "is missing" if np.isnan(weights[bad][0]) else "is negative"
            raise BadRows(cells, bad, f": the weight {fault}")
        return weights

    def _read(self, text: Any, hint: str | None, refuse: _Refuse) -> Floats:
        text = pc.utf8_trim_whitespace(text)
        text = pc.if_else(pc.is_in(text, pa.array(_MISSING, text.type)), None, text)
        if hint == ".":
            self._mark = hint
        if self._mark == "." or (self._mark is None and hint != ";"):
            with suppress(pa.ArrowInvalid):
                numbers = _to_numpy(text)
                if self._mark is None and _any(pc.match_substring(text, ".")):
                    self._mark = "."
                return numbers
        text = pc.replace_substring(text, "\N{MINUS SIGN}", "-")
        self._mark = self._mark or _settle(text, hint, refuse)
        mark = self._mark or "."
        if _any(bad := pc.invert(pc.match_substring_regex(text, grammar(mark)))):
            refuse(bad, "is not a number" + (" with a decimal comma" if mark == "," else ""))
        digits = pc.replace_substring_regex(text, separators(mark), "")
        return _to_numpy(pc.replace_substring(digits, mark, "."))


def _settle(text: Any, hint: str | None, refuse: _Refuse) -> str | None:
    point, comma = (pc.match_substring_regex(text, grammar(mark)) for mark in ".,")
    if _any(telling := pc.xor(point, comma)):
        return "." if point[pc.index(telling, True).as_py()].as_py() else ","
    doubtful = pc.match_substring_regex(text, "[.,]" if hint == ";" else ",")
    if _any(doubtful := pc.and_(doubtful, point)):
        refuse(doubtful, AMBIGUOUS)
    return "." if _any(pc.match_substring(text, ".")) else None


def _refuse(cells: Cells, columns: Sequence[Column], faults: Any, fault: str) -> NoReturn:
    row, which = np.argwhere(faults.T)[0].tolist()
    cell = quoted(str(columns[which].values[row].as_py()))
    message = f": {cell} in column {quoted(columns[which].name)} {fault}"
    if fault == AMBIGUOUS:  # The line is sound, so it is never left out.
        raise InputError(cells.place(row) + message)
    raise BadRows(cells, faults.any(axis=0), message)


def _any(flags: Any) -> bool:
    return bool(pc.any(flags).as_py())


def _is_numeric(kind: Any) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean
    return any(test(kind) for test in tests)


def _to_numpy(values: Any) -> Floats:
    floats: Floats = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return floats
