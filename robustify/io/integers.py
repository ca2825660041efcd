"""Weights, which must be whole and exact."""

from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from oblivious.keys.scalars import INT64_MAX
from robustify.io.cells import Cells, Column
from robustify.io.errors import InputError, quoted
from robustify.io.spelling import AMBIGUOUS, readings


def integers(cells: Cells, column: Column, rows: Any | None, decimal: str | None) -> Any:
    """Of these `rows`, or of all, however they are spelled: `3`, `+3`, `3.0`, `3,0` or `3e0`."""
    if rows is not None:
        column = Column(column.name, column.values.take(rows))
    if pa.types.is_signed_integer(column.values.type) and not column.values.null_count:
        return column.values
    text = column.text()
    if pc.all(pc.match_substring_regex(text, r"^-?[0-9]{1,18}$"), skip_nulls=False).as_py():
        return text.cast(pa.int64())
    typed = cells.mark == "." or pa.types.is_decimal(column.values.type)
    marks = "." if typed or pa.types.is_floating(column.values.type) else decimal or ".,"
    spellings, parsed = pc.unique(text), []
    for spelling in spellings:
        try:
            parsed.append(_integer(spelling.as_py() or "", marks))
        except InputError as error:
            index = text.to_pylist().index(spelling.as_py())
            place = cells.place(index if rows is None else rows[index].as_py())
            raise InputError(f"{place}: {error}") from None
    return pa.array(parsed, pa.int64()).take(pc.index_in(text, spellings))


def _integer(text: str, marks: str) -> int:
    if not text.strip():
        raise InputError("the weight is missing")
    numbers = {Decimal(reading) for reading in readings(text, marks)}
    if len(numbers) > 1:
        raise InputError(f"the weight {quoted(text)} {AMBIGUOUS}")
    if not numbers or (number := numbers.pop()) != number.to_integral_value():
        raise InputError(f"the weight {quoted(text)} is not an integer")
    if number.copy_abs() > INT64_MAX:
        raise InputError(f"the weight {quoted(text)} would overflow 64 bits")
    return int(number)
