"""A piece of a list, numpy array or Arrow array, checked and laid out flat.

Each container has a quick route for its common types. Whatever that route turns down goes one
value at a time through `scalars`, which alone decides what is allowed and words the errors.
"""

from array import array
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from oblivious._ingest.chunk import KeyColumn, PackedKeys
from oblivious._ingest.scalars import BINARY, INT64_MAX, TEXT, canonical_key, canonical_weight
from oblivious._jit import Integers

_Value = TypeVar("_Value")


def key_column(piece: Any, position: int) -> KeyColumn:
    """The keys in `piece`, which starts at `position` in its batch."""
    if isinstance(piece, PackedKeys):
        return piece
    if _is_arrow(piece) and (packed := _arrow_strings(piece)) is not None:
        return packed
    if (integers := _integers(piece)) is not None:
        return integers
    values = _as_list(piece)
    if (packed := _joined_strings(values)) is not None:
        return packed
    return PackedKeys.pack(_each(canonical_key, values, position))


def weight_column(piece: Any, position: int) -> Integers:
    integers = _integers(piece)
    if integers is not None and integers.min() >= -INT64_MAX:
        return integers
    return np.array(_each(canonical_weight, _as_list(piece), position), np.int64)


def _each(check: Callable[[object], _Value], values: list[Any], position: int) -> list[_Value]:
    checked: list[_Value] = []
    try:
        for value in values:
            checked.append(check(value))
    except (TypeError, ValueError, OverflowError) as error:
        raise type(error)(f"at position {position + len(checked):,}: {error}") from None
    return checked


def _is_arrow(piece: Any) -> bool:
    return not isinstance(piece, list | np.ndarray)


def _as_list(piece: Any) -> list[Any]:
    if _is_arrow(piece):
        return list(piece.to_pylist())
    if isinstance(piece, np.ndarray) and piece.dtype.kind not in "mM":  # Times would become ints.
        return list(piece.tolist())
    return list(piece)


def _integers(piece: Any) -> Integers | None:
    if _is_arrow(piece):
        import pyarrow as pa

        if piece.null_count or not (
            pa.types.is_integer(piece.type) or pa.types.is_floating(piece.type)
        ):
            return None
        piece = piece.to_numpy()
    if isinstance(piece, list) or piece.dtype.kind == "O":
        with suppress(TypeError, OverflowError):
            return np.frombuffer(array("q", _as_list(piece)), np.int64)
        return None
    if np.ma.is_masked(piece):
        return None
    kind = piece.dtype.kind
    fits = (
        kind in "bi"
        or (kind == "u" and piece.max() <= INT64_MAX)
        or (kind == "f" and float(np.abs(piece).max()) < 2**63 and (np.rint(piece) == piece).all())
    )
    return np.ascontiguousarray(piece, np.int64) if fits else None


def _joined_strings(values: list[Any]) -> PackedKeys | None:
    try:
        joined = np.frombuffer("\0".join(values).encode("utf-8", "surrogatepass"), np.uint8)
    except TypeError:
        return None
    separators = np.flatnonzero(joined == 0)
    if len(separators) != len(values) - 1:  # A key holds a NUL of its own.
        return None
    data = joined[joined != 0]
    offsets = np.concatenate(([0], separators - np.arange(len(separators)), [len(data)]))
    return PackedKeys.of_one_kind(TEXT, offsets, data)


def _arrow_strings(piece: Any) -> PackedKeys | None:
    import pyarrow as pa

    if piece.type in (pa.string(), pa.large_string(), pa.string_view()):
        kind, layout = TEXT, pa.large_string()
    elif piece.type in (pa.binary(), pa.large_binary(), pa.binary_view()):
        kind, layout = BINARY, pa.large_binary()
    else:
        return None
    if piece.null_count:
        return None
    piece = piece.cast(layout)
    _, offset_buffer, data_buffer = piece.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(piece) + 1, 8 * piece.offset)
    data = np.frombuffer(data_buffer or b"", np.uint8)
    return PackedKeys.of_one_kind(kind, offsets, data)[:]
