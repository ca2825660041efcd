"""Real numbers from any container, checked in one pass."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from oblivious._jit import Floats


def finite_floats(name: str, values: Any) -> Floats:
    """Of any shape. `name` is that of one value, such as "a weight"."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} is missing (masked)")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} is out of place: the rows differ in length") from None
    if array.dtype.kind not in "biuf":
        for value in array.flat:
            if not isinstance(value, Real | Decimal) or isinstance(value, np.timedelta64):
                raise TypeError(f"{name} must be a number, not {type(value).__name__}")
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


def _refuse(rule: str, values: Floats, bad: Any) -> None:
    index = tuple(np.argwhere(bad)[0])
    place = f" at position {index[0]:,}" if index and len(values) > 1 else ""
    raise ValueError(f"{rule}, but it is {values[index]}{place}")
