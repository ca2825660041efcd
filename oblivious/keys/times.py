"""Dates, times, durations and periods as keys, from Python, numpy or pandas.

A key takes the standard library's type, or pandas' if it needs nanoseconds. One with a time zone
is an instant, and is kept in UTC.
"""

import datetime as dt
import struct
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from oblivious.keys.kinds import DATE, DATETIME, DURATION, PERIOD, TIME

BILLION = 10**9
NANOSECONDS = {"h": 3600 * BILLION, "m": 60 * BILLION, "s": BILLION, "ms": 10**6, "us": 1000}
NANOSECONDS |= {"ns": 1, "D": 86_400 * BILLION, "W": 7 * 86_400 * BILLION}

LAYOUT = struct.Struct("<qI?")
"""Seconds since 1970 or since midnight, nanoseconds, and whether there is a time zone."""

_EPOCH = dt.datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=dt.UTC)
_PER_NANOSECOND = {"ps": 10**3, "fs": 10**6, "as": 10**9}


def encode_time(key: Any) -> tuple[int, bytes] | None:
    """None if it is no such thing."""
    if isinstance(key, dt.datetime):
        if (zoned := key.utcoffset() is not None) and hasattr(key, "tz_convert"):
            key = key.tz_convert("UTC")  # pandas adjusts for summer time in its own way.
        since = dt.datetime.__sub__(key, _EPOCH_UTC if zoned else _EPOCH)
        return DATETIME, _packed(_length(since) + getattr(key, "nanosecond", 0), zoned)
    if isinstance(key, dt.date):
        return DATE, _packed((key.toordinal() - _EPOCH.toordinal()) * NANOSECONDS["D"])
    if isinstance(key, dt.timedelta):
        return DURATION, _packed(_length(key) + getattr(key, "nanoseconds", 0))
    if isinstance(key, dt.time):
        clock = dt.datetime.combine(_EPOCH, key, None) - _EPOCH
        offset = key.utcoffset()
        return TIME, _packed(_length(clock - (offset or dt.timedelta())), offset is not None)
    if isinstance(key, np.datetime64 | np.timedelta64):
        return _from_numpy(key)
    if type(key).__name__ == "Period" and type(key).__module__.startswith("pandas"):
        return PERIOD, struct.pack("<q", key.ordinal) + key.freqstr.encode()
    return None


def decode_time(kind: int, body: bytes) -> Any:
    if kind == PERIOD:
        return _pandas().Period(ordinal=struct.unpack_from("<q", body)[0], freq=body[8:].decode())
    seconds, nanoseconds, zoned = LAYOUT.unpack(body)
    if nanoseconds % 1000:
        total = seconds * BILLION + nanoseconds
        if kind == DURATION:
            return _pandas().Timedelta(total)
        return _pandas().Timestamp(total, tz=dt.UTC if zoned else None)
    span = dt.timedelta(0, seconds, nanoseconds // 1000)
    if kind == DURATION:
        return span
    if kind == TIME:  # Python compares times without wrapping them round midnight.
        clock = dt.timedelta(0, min(max(seconds, 0), 86_399), span.microseconds)
        return (_EPOCH + clock).time().replace(tzinfo=dt.timezone(clock - span) if zoned else None)
    moment = (_EPOCH_UTC if zoned else _EPOCH) + span
    return moment.date() if kind == DATE else moment


def has_pandas() -> bool:
    return find_spec("pandas") is not None


def numpy_kind(dtype: np.dtype[Any]) -> int:
    """A datetime64 of whole days is a date, as its `item()` is."""
    if dtype.kind == "m":
        return DURATION
    return DATE if np.datetime_data(dtype)[0] in ("Y", "M", "W", "D") else DATETIME


def _from_numpy(key: Any) -> tuple[int, bytes]:
    if (kind := numpy_kind(key.dtype)) == DATE:
        key = key.astype("M8[D]")
    unit, step = np.datetime_data(key.dtype)
    count = int(key.astype(np.int64)) * step
    if unit in NANOSECONDS:
        return kind, _packed(count * NANOSECONDS[unit])
    if unit not in _PER_NANOSECOND or count % _PER_NANOSECOND[unit]:
        raise ValueError(f"a key must be a whole number of nanoseconds, which {key!r} is not")
    return kind, _packed(count // _PER_NANOSECOND[unit])


def _length(span: dt.timedelta) -> int:
    return (span.days * 86_400 + span.seconds) * BILLION + span.microseconds * 1000


def _packed(nanoseconds: int, zoned: bool = False) -> bytes:
    if abs(nanoseconds) >= BILLION << 63:
        raise OverflowError("a date or a duration is out of range")
    return LAYOUT.pack(*divmod(nanoseconds, BILLION), zoned)


def _pandas() -> Any:
    if not has_pandas():
        raise TypeError("a period, or a time finer than microseconds, needs pandas: install it")
    return import_module("pandas")
