"""Numbers that are not whole. One value has one form, whichever type brought it."""

import math
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

_MOST_PLACES = 10_000  # A short Decimal can stand for a denominator that fills the memory.


def canonical_ratio(number: Any) -> float | Decimal | Fraction:
    if isinstance(number, float) or number in (math.inf, -math.inf):
        return float(number)
    if isinstance(number, Decimal) and number.adjusted() < -_MOST_PLACES:
        raise ValueError(f"a key may have at most {_MOST_PLACES:,} zeros after its point")
    if not hasattr(number, "as_integer_ratio"):
        raise TypeError(f"a {type(number).__name__} has no exact value: convert it to a float")
    return from_ratio(*map(int, number.as_integer_ratio()))


def from_ratio(numerator: int, denominator: int) -> float | Decimal | Fraction:
    """The first of these types that holds it exactly. It must be in lowest terms."""
    with suppress(OverflowError):
        if (nearest := numerator / denominator).as_integer_ratio() == (numerator, denominator):
            return nearest
    twos = (denominator & -denominator).bit_length() - 1
    fives = round(math.log(denominator >> twos, 5))
    if 5**fives << twos != denominator or (places := max(twos, fives)) > _MOST_PLACES:
        return Fraction(numerator, denominator)
    sign, digits, _ = Decimal(numerator * 10**places // denominator).as_tuple()
    return Decimal((sign, digits, -places))
