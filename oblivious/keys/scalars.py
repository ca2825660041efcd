"""One key, one weight: which are allowed, and which are the same."""

import operator
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from oblivious.protocols import Key

INT64_MAX = 2**63 - 1

# Each kind of key is hashed under its own secret, so 7, "7" and b"7" are three keys.
INTEGER, TEXT, BINARY = range(3)


def canonical_key(key: object) -> Key:
    """The plain `int`, `str` or `bytes` that `key` equals."""
    if type(key) is int or type(key) is str or type(key) is bytes:
        return key
    if isinstance(key, str):
        return str.__str__(key)
    if isinstance(key, bytes | bytearray | memoryview):
        return bytes(key)
    if is_missing(key):
        raise ValueError(f"a key is missing ({key}): drop it, or give it a name such as ''")
    if not _is_number(key):
        raise TypeError(f"a key must be an int, str or bytes, not {type(key).__name__}")
    whole = _whole(key)
    if whole is None:
        raise ValueError(f"a numeric key must be a whole number, not {key}: pass it as text")
    return whole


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


def kind_of(key: Key) -> int:
    return TEXT if isinstance(key, str) else BINARY if isinstance(key, bytes) else INTEGER


def encode(key: Key) -> tuple[int, bytes]:
    """The kind of a canonical key, and the message that is hashed for it."""
    if isinstance(key, str):
        return TEXT, key.encode("utf-8", "surrogatepass")
    if isinstance(key, bytes):
        return BINARY, key
    size = max(key, ~key).bit_length() // 8 + 1
    return INTEGER, key.to_bytes(max(size, 8), "little", signed=True)


def decode(kind: int, message: bytes) -> Key:
    if kind == TEXT:
        return message.decode("utf-8", "surrogatepass")
    if kind == BINARY:
        return message
    return int.from_bytes(message, "little", signed=True)


def is_missing(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    # pandas' markers go by name, so that pandas need not be imported.
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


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
