"""Weights, which must be whole and exact."""

from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oblivious.keys.scalars import INT64_MAX
from robustify.io.cells import BadRows, Cells, Column
from robustify.io.errors import InputError, quoted
from robustify.io.spelling import AMBIGUOUS, readings


class IntegerParser:
    """For one file. A number that can be read in one way only shows how to read `1,200`."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = decimal
        self._shown: set[str] = set()

    def parse(self, cells: Cells, column: Column) -> Any:
        """However they are spelled: `3`, `+3`, `3.0`, `3,0` or `3e0`."""
        kind = column.values.type
        if pa.types.is_signed_integer(kind) and not column.values.null_count:
            return column.values
        text = column.text()
        if pc.all(pc.match_substring_regex(text, r"^-?[0-9]{1,18}$"), skip_nulls=False).as_py():
            return text.cast(pa.int64())
        typed = cells.mark == "." or pa.types.is_decimal(kind) or pa.types.is_floating(kind)
        marks = "." if typed else self._decimal or ".,"
        encoded = pc.fill_null(text, "").dictionary_encode()
        spellings, indices = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
        options = [{m: Decimal(x) for m in marks for x in readings(s, m)} for s in spellings]
        self._shown.update(*(each for each in options if len(each) == 1))
        numbers, faults = [], {}
        for index, (spelling, each) in enumerate(zip(spellings, options, strict=True)):
            if len(set(each.values())) > 1 and len(self._shown) != 1:
                place = cells.place(int(np.argmax(indices == index)))
                raise InputError(f"{place}: the weight {quoted(spelling)} {AMBIGUOUS}")
            number = next((each[mark] for mark in (*self._shown, *each) if mark in each), None)
            if fault := _fault(spelling, number):
                faults[index] = fault
            numbers.append(int(number or 0))
        if faults:
            bad = np.isin(indices, list(faults))
            raise BadRows(cells, bad, f": the weight {faults[int(indices[bad][0])]}")
        return pa.array(numbers, pa.int64()).take(indices)


def exact_integers(column: Column, floats: Any) -> Any | None:
    """The numbers that were read as `floats`, but for gaps, if all are whole and fit in 64 bits."""
    present = ~np.isnan(floats)
    values = floats[present]
    if (values != np.floor(values)).any():
        return None
    large = np.abs(values) >= 2**53
    integers = np.where(large, 0, values).astype(np.int64)
    if large.any():
        text = Column(column.name, column.values.take(np.flatnonzero(present)[large])).text()
        try:
            digits = pc.replace_substring_regex(text, r"^\s*\+?|([.,]0{0,2})?\s*$|[ ,']", "")
            integers[large] = digits.cast(pa.int64())
        except pa.ArrowInvalid:
            return None
    return integers if np.allclose(integers, values, rtol=1e-15, atol=0) else None


def _fault(text: str, number: Decimal | None) -> str | None:
    if not text.strip():
        return "is missing"
    if number is None or number != number.to_integral_value():
        return f"{quoted(text)} is not an integer"
    return f"{quoted(text)} would overflow 64 bits" if number.copy_abs() > INT64_MAX else None
