"""The values that a stream may hold: how many there are, and whether these are among them."""

import math
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from oblivious.runtime.journal import is_interruption
from proofs.arithmetic import checks
from robustify._items.reals import as_numbers, not_a_number

UniverseLike: TypeAlias = str | range | tuple[float, float]

_LARGEST_FLOAT = float(np.finfo(np.float64).max)


@dataclass(frozen=True)
class Universe:
    """The integers from `low` to `high` or, if those are floats, every float64 between them."""

    low: Any
    high: Any

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int)

    @property
    def size(self) -> int:
        if self.whole:
            return int(self.high - self.low + 1)
        return _place(self.high) - _place(self.low) + 1

    @property
    def dtype(self) -> Any:
        if not self.whole:
            return np.float64
        return np.int64 if self.low >= -(2**63) and self.high < 2**63 else object

    def one(self, value: Any) -> Any:
        """As a plain `int` or `float`."""
        if type(value) is type(self.low) and self.low <= value <= self.high:
            return value
        if isinstance(value, np.generic) and value.dtype.kind in "biuf":
            value = value.item()
        if not isinstance(value, Real | Decimal) or isinstance(value, np.timedelta64):
            raise not_a_number("a value", value)
        try:
            plain = type(self.low)(value)
        except (ValueError, OverflowError) as error:
            if is_interruption(error):
                raise
            plain = math.nan
        if plain != value or not self.low <= plain <= self.high:
            bits = value.bit_length() if isinstance(value, int) else 0
            shown = f"an integer of {bits:,} bits" if bits > 200 else value
            raise ValueError(f"{shown} is outside the universe, which is {self}")
        return plain

    def many(self, values: Any) -> NDArray[Any]:
        """An array of any shape, checked in one pass where it holds machine numbers."""
        return self.spanned(values)[0]

    def spanned(self, values: Any) -> tuple[NDArray[Any], tuple[Any, Any] | None]:
        """`many`, with the least and the greatest value if the check came by them."""
        if np.ma.is_masked(values):
            raise ValueError("a value is missing (masked)")
        values = as_numbers(values)
        try:
            array = np.asarray(values)
        except ValueError:
            raise ValueError("the items differ in length") from None
        if array.size and array.dtype.kind in "biuf":
            ends = array.min().item(), array.max().item()
            if self.surely_holds(array, values, *ends):
                return array.astype(self.dtype, copy=False), ends
        exact = array if isinstance(values, np.ndarray) else np.asarray(values, dtype=object)
        checked = np.array([self.one(value) for value in exact.flat], self.dtype)
        return checked.reshape(array.shape), None

    def surely_holds(self, array: NDArray[Any], source: Any, low: Any, high: Any) -> bool:
        if not self.low <= low <= high <= self.high or array.itemsize > 8:
            return False
        floats = array.dtype.kind == "f"
        # Between integers and floats, and in a list that mixes them, large values get rounded.
        if max(-low, high) >= 2**53 and (floats == self.whole or isinstance(source, list | tuple)):
            return self.whole and not floats
        return not (floats and self.whole) or bool((array == np.floor(array)).all())

    def __str__(self) -> str:
        if self.whole and self.size.bit_length() > 70:
            return f"a range of about 2^{self.size.bit_length() - 1:,} integers"
        if self.whole:
            return f"the integers from {self.low:,} to {self.high:,}"
        if -self.low == self.high == _LARGEST_FLOAT:
            return "the finite float64 numbers"
        return f"the float64 numbers from {self.low:g} to {self.high:g}"


def as_universe(universe: UniverseLike | Universe) -> Universe:
    if isinstance(universe, Universe):
        return universe
    if isinstance(universe, range):
        if universe.step != 1 or universe.start >= universe.stop:
            raise ValueError("a range that is a universe must have a step of 1, and not be empty")
        return Universe(universe.start, universe.stop - 1)
    if isinstance(universe, tuple | list) and len(universe) == 2:
        low, high = (checks.real("an end of the universe", end) for end in universe)
        if low >= high:
            raise ValueError(f"the universe must run upwards, not from {low:g} to {high:g}")
        return Universe(low, high)
    if universe == "float64":
        return Universe(-_LARGEST_FLOAT, _LARGEST_FLOAT)
    if universe == "int64":
        return Universe(-(2**63), 2**63 - 1)
    raise ValueError(
        f"universe must be 'float64', 'int64', a range of integers or a pair (low, high) of "
        f"floats, not {universe!r}"
    )


def _place(number: float) -> int:
    """Consecutive floats have consecutive places."""
    magnitude = int(np.float64(abs(number)).view(np.int64))
    return -magnitude if number < 0 else magnitude
