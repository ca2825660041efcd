"""Values that have an order: their kind, their place in it, and the room that they take."""

import datetime as dt
import math
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from operator import attrgetter
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np

from oblivious.keys.scalars import is_missing
from oblivious.keys.times import NANOSECONDS
from robustify._items.reals import MissingValue

NUMBER = "a number"
_NAIVE, _AWARE, _DURATION = "a date or a time with no zone", "a time with a zone", "a duration"
TIMES = dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64
LEAST_ROOM = 16
"""In bytes. Every date, time, duration, period and UUID fits."""

_EPOCH = dt.datetime(1970, 1, 1)


class Placed(NamedTuple):
    kind: str
    key: Any
    """Keys of one kind compare exactly, which times in mixed units or zones do not."""
    room: int
    """In bytes, as proofs/sampling.md counts them. A number that float64 holds takes none."""
    value: Any


class Ends(NamedTuple):
    """The least and the greatest of some values of one kind."""

    low: Placed
    high: Placed


def placed(value: Any) -> Placed:
    if type(value) is float and math.isfinite(value):
        return Placed(NUMBER, value, 0, value)
    if type(value) is int and abs(value) <= 2**53:
        return Placed(NUMBER, value, 0, value)
    if isinstance(value, str):
        text = str.__str__(value)
        return Placed("text", text, max(len(text.encode("utf-8", "surrogatepass")), 1), text)
    if isinstance(value, bytes | bytearray):
        return Placed("bytes", data := bytes(value), max(len(data), 1), data)
    if is_missing(value):
        raise MissingValue(f"a value is missing ({value})")
    if isinstance(value, TIMES):
        kind, nanoseconds = _in_time(value)
        return Placed(kind, nanoseconds, max(LEAST_ROOM, _room(nanoseconds, 0)), value)
    if isinstance(value, UUID):
        return Placed("a UUID", value.int, LEAST_ROOM, value)
    if type(value).__name__ == "Period" and type(value).__module__.startswith("pandas"):
        return Placed(f"a period of {value.freqstr}", value.ordinal, LEAST_ROOM, value)
    if isinstance(value, Real | Decimal | np.bool_):
        return _number(value)
    raise TypeError(
        "a value must be one number, text, bytes, date, time, duration, period or UUID, not "
        f"{type(value).__name__}: turn it into one of these that sorts the same way"
    )


def ends_of(values: list[Placed]) -> Ends:
    for kind in {value.kind for value in values}:
        check_kind(kind, values[0].kind)
    return Ends(min(values, key=attrgetter("key")), max(values, key=attrgetter("key")))


def check_kind(kind: str, others: str) -> None:
    if kind != others:
        raise TypeError(f"a value must be {others}, as the others are, not {kind}")


def _number(value: Any) -> Placed:
    if isinstance(value, Integral | np.bool_):
        value = int(value)
        parts = value, 0
    elif isinstance(value, Decimal) and value.is_finite():
        _, digits, exponent = value.as_tuple()
        parts = int(Decimal((0, digits, 0))), int(exponent)
    elif isinstance(value, Rational):
        value = Fraction(int(value.numerator), int(value.denominator))
        parts = value.numerator, value.denominator
    elif math.isfinite(value) and float(value) == value:
        return placed(float(value))
    else:
        raise ValueError(f"{value} is outside the universe: a float must be a finite float64")
    room = _room(*parts)
    with suppress(OverflowError):
        room = 0 if float(value) == value else room
    return Placed(NUMBER, value, room, value)


def _room(first: int, second: int) -> int:
    return -(-(first.bit_length() + second.bit_length()) // 8)


def _in_time(value: Any) -> tuple[str, int]:
    """Its kind, and whole nanoseconds."""
    if hasattr(value, "asm8"):  # pandas', which is in UTC and finer than Python's.
        kind, nanoseconds = _in_time(value.asm8)
        return kind if getattr(value, "tzinfo", None) is None else _AWARE, nanoseconds
    if isinstance(value, np.datetime64 | np.timedelta64):
        moment = isinstance(value, np.datetime64)
        if moment and np.datetime_data(value.dtype)[0] in "YM":
            value = value.astype("M8[D]")
        unit, step = np.datetime_data(value.dtype)
        if unit not in NANOSECONDS:
            raise ValueError(f"a time must be a whole number of nanoseconds, not in {unit!r}")
        return _NAIVE if moment else _DURATION, int(value.view("i8")) * step * NANOSECONDS[unit]
    if isinstance(value, dt.timedelta):
        return _DURATION, value // dt.timedelta.resolution * 1000
    if isinstance(value, dt.time):
        kind, nanoseconds = _in_time(dt.datetime.combine(_EPOCH, value))
        return "a time of day" + " with a zone" * (kind == _AWARE), nanoseconds
    if not isinstance(value, dt.datetime):
        return _NAIVE, (value - _EPOCH.date()).days * NANOSECONDS["D"]
    offset, since = value.utcoffset(), value.replace(tzinfo=None) - _EPOCH
    return _NAIVE if offset is None else _AWARE, _in_time(since - (offset or dt.timedelta()))[1]
