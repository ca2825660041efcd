"""Real numbers from any container, checked in one pass."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from oblivious.keys.containers import as_flat, as_list, columns_of, library_of
from oblivious.keys.scalars import is_missing
from oblivious.runtime.jit import Floats


class MissingValue(TypeError, ValueError):
    """It is None in one container and NaN in another, so it is an error of both kinds."""


def as_numbers(values: Any) -> Any:
    """What numpy reads as it would the list of these values, or of these rows."""
    if isinstance(values, np.ndarray):
        return values.tolist() if values.dtype == object else values
    if library_of(values) is None:
        return values
    columns = columns_of(values)
    arrays: list[Any] = [as_flat(column) for column in ([values] if columns is None else columns)]
    if not arrays or not all(isinstance(x, np.ndarray) and x.dtype != object for x in arrays):
        return as_list(values)
    if columns is None:
        return arrays[0]
    table = np.column_stack(arrays)
    rounded = table.dtype.kind == "f" and any(_has_large_integers(array) for array in arrays)
    return as_list(values) if rounded else table


def not_a_number(name: str, value: object) -> TypeError:
    kind = MissingValue if is_missing(value) else TypeError
    return kind(f"{name} must be a number, not {type(value).__name__}")


def finite_floats(name: str, values: Any) -> Floats:
    """Of any shape. `name` is that of one value, such as "a weight"."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} is missing (masked)")
    try:
        array = np.asarray(as_numbers(values))
    except ValueError:
        raise ValueError(f"{name} is out of place: the rows differ in length") from None
    if array.dtype.kind not in "biuf":
        for value in array.flat:
            if not isinstance(value, Real | Decimal) or isinstance(value, np.timedelta64):
                raise not_a_number(name, value)
    try:
        floats: Floats = np.asarray(array, np.float64, order="C")
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None
    finite = np.isfinite(floats)
    if not finite.all():
        _refuse(f"{name} must be finite", floats, ~finite)
    return floats


def checked_weights(values: Any, name: str = "a weight") -> Floats:
    weights = finite_floats(name, values)
    if weights.ndim != 1:
        raise ValueError(f"{name} must be one number, not of shape {weights.shape[1:]}")
    if weights.min(initial=0) < 0:
        _refuse(f"{name} cannot be negative", weights, weights < 0)
    return weights


def _has_large_integers(array: Any) -> bool:
    return array.dtype.kind in "iu" and bool((np.abs(array.astype(float)) >= 2**53).any())


def _refuse(rule: str, values: Floats, bad: Any) -> None:
    index = tuple(np.argwhere(bad)[0])
    place = f" at position {index[0]:,}" if index and len(values) > 1 else ""
    raise ValueError(f"{rule}, but it is {values[index]}{place}")
