"""One key, one weight: which are allowed, and which are the same."""

import operator
import struct
import uuid
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from ipaddress import IPv4Address, IPv6Address
from numbers import Real
from typing import Any

import numpy as np

from oblivious.keys.kinds import ADDRESS, FLOAT, RATIO, TAG, TUPLE, UUID
from oblivious.keys.kinds import BINARY as BINARY
from oblivious.keys.kinds import INTEGER as INTEGER
from oblivious.keys.kinds import TEXT as TEXT
from oblivious.keys.ratios import canonical_ratio, from_ratio
from oblivious.keys.times import decode_time, encode_time
from oblivious.protocols import Key

INT64_MAX = 2**63 - 1

PART = struct.Struct("<BI")
"""Before each part of a tuple: its kind, and the length of its message."""

_DOUBLE = struct.Struct("<d")


def canonical_key(key: object) -> Key:
    """The one plain value that stands for all that equal `key`. It survives `encode` unchanged."""
    if type(key) is int or type(key) is str or type(key) is bytes:
        return key
    if isinstance(key, str):
        return str.__str__(key)
    if isinstance(key, bytes | bytearray | memoryview):
        return bytes(key)
    if isinstance(key, tuple):
        return tuple(map(canonical_key, key))
    if is_missing(key):
        raise ValueError(f"a key is missing ({key}): drop it, or give it a name such as ''")
    if _is_number(key):
        whole = _whole(key)
        return canonical_ratio(key) if whole is None else whole
    if isinstance(key, np.void) and key.dtype.names:
        return tuple(canonical_key(key[name]) for name in key.dtype.names)
    return _from_body(*_body(key))


def canonical_weight(weight: object) -> int:
    if type(weight) is not int:
        if is_missing(weight):
            raise ValueError(f"a weight must be an integer, but it is missing ({weight})")
        if not _is_number(weight):
            raise TypeError(f"a weight must be an integer, not {type(weight).__name__}")
        whole = _whole(weight)
        if whole is None:
            raise ValueError(f"a weight must be an integer, not {weight}")
        weight = whole
    if abs(weight) > INT64_MAX:
        raise OverflowError(f"a weight would overflow: the largest allowed is {INT64_MAX:,}")
    return weight


def encode(key: Key) -> tuple[int, bytes]:
    """The kind of a canonical key, and the message that is hashed for it."""
    if isinstance(key, str):
        return TEXT, key.encode("utf-8", "surrogatepass")
    if isinstance(key, bytes):
        return BINARY, key
    if isinstance(key, int):
        size = max(key, ~key).bit_length() // 8 + 1
        return INTEGER, key.to_bytes(max(size, 8), "little", signed=True)
    kind, body = _body(key)
    return kind, (TAG + kind).to_bytes() + body


def decode(kind: int, message: bytes) -> Key:
    if kind == TEXT:
        return message.decode("utf-8", "surrogatepass")
    if kind == BINARY:
        return message
    if kind == INTEGER:
        return int.from_bytes(message, "little", signed=True)
    return _from_body(kind, message[1:])


def is_missing(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    # pandas' markers go by name, so that pandas need not be imported.
    name = type(value).__name__
    if name in ("Decimal", "datetime64", "timedelta64"):
        return value.is_nan() if isinstance(value, Decimal) else bool(value != value)
    return value is None or name in ("NAType", "NaTType", "MaskedConstant")


def _body(key: Any) -> tuple[int, bytes]:
    if isinstance(key, float):
        return FLOAT, _DOUBLE.pack(key)
    if isinstance(key, tuple):
        return TUPLE, _joined(key)
    if isinstance(key, uuid.UUID):
        return UUID, key.bytes
    if (timed := encode_time(key)) is not None:
        return timed
    if isinstance(key, Decimal | Fraction):
        return RATIO, _joined(key.as_integer_ratio())
    # An interface is an address by its class, and yet equals none.
    if isinstance(key, IPv4Address | IPv6Address) and not hasattr(key, "network"):
        return ADDRESS, key.packed + (getattr(key, "scope_id", None) or "").encode()
    raise TypeError(
        "a key must be a number, text, bytes, a date, a time, a duration, a UUID, an IP address "
        f"or a tuple of those, not {type(key).__name__}"
    )


def _from_body(kind: int, body: bytes) -> Key:
    if kind == FLOAT:
        return float(_DOUBLE.unpack(body)[0])
    if kind == TUPLE:
        return tuple(_parts(body))
    if kind == UUID:
        return uuid.UUID(bytes=body)
    if kind == RATIO:
        return from_ratio(*_parts(body))
    if kind == ADDRESS:
        if len(body) == 4:
            return IPv4Address(body)
        address, scope = IPv6Address(body[:16]), body[16:].decode()
        return IPv6Address(f"{address}%{scope}") if scope else address
    key: Key = decode_time(kind, body)
    return key


def _joined(parts: Iterable[Key]) -> bytes:
    return b"".join([PART.pack(kind, len(part)) + part for kind, part in map(encode, parts)])


def _parts(body: bytes) -> Iterator[Any]:
    stop = 0
    while stop < len(body):
        kind, size = PART.unpack_from(body, stop)
        start, stop = stop + PART.size, stop + PART.size + size
        yield decode(kind, body[start:stop])


def _is_number(value: object) -> bool:
    if isinstance(value, Real | Decimal | np.bool_):
        return not isinstance(value, np.timedelta64)
    try:  # A list of these is read as integers at one go, so each alone must be one too.
        operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        return False
    return True


def _whole(number: Any) -> int | None:
    if hasattr(number, "__index__") and not isinstance(number, np.bool_):
        return int(operator.index(number))
    try:
        whole = int(number)
    except (OverflowError, ValueError):
        return None
    return whole if whole == number else None
