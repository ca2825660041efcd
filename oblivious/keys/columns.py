"""A list, a numpy array, an Arrow array of strings or a table, checked and laid out flat.

Each container has a quick route for its common types. Whatever that route turns down goes one
value at a time through `scalars`, which alone decides what is allowed and words the errors.
"""

from array import array
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from oblivious.keys.chunk import KeyColumn, PackedKeys
from oblivious.keys.containers import Table, Times, as_list
from oblivious.keys.scalars import BINARY, INT64_MAX, TEXT, canonical_key, canonical_weight
from oblivious.keys.vectors import pack_floats, pack_rows, pack_times, pack_unsigned
from oblivious.runtime.jit import Integers

_Value = TypeVar("_Value")


def key_column(piece: Any, position: int) -> KeyColumn:
    """The keys in `piece`, which starts at `position` in its batch."""
    if isinstance(piece, PackedKeys):
        return piece
    if (column := _at_one_go(piece)) is not None:
        return column
    values = as_list(piece)
    if (packed := _joined_strings(values)) is not None:
        return packed
    return PackedKeys.pack(_each(canonical_key, values, position))


def weight_column(piece: Any, position: int) -> Integers:
    integers = _integers(piece) if isinstance(piece, list | np.ndarray) else None
    if integers is not None and integers.min() >= -INT64_MAX:
        return integers
    return np.array(_each(canonical_weight, as_list(piece), position), np.int64)


def _at_one_go(piece: Any) -> KeyColumn | None:
    if isinstance(piece, list | np.ndarray):
        integers = _integers(piece)
        return _other_scalars(piece) if integers is None else integers
    if isinstance(piece, Times):
        return pack_times(piece.values, zoned=piece.zoned)
    return _rows(piece.columns) if isinstance(piece, Table) else _arrow_strings(piece)


def _other_scalars(piece: Any) -> PackedKeys | None:
    if isinstance(piece, list) or piece.dtype.kind == "O":
        if (first := type(piece[0])) not in (float, tuple) or set(map(type, piece)) != {first}:
            return None
        if first is float:
            return pack_floats(np.array(piece, np.float64))
        is_table = len(piece[0]) and len(set(map(len, piece))) == 1
        return _rows([*map(list, zip(*piece, strict=True))]) if is_table else None
    kind = piece.dtype.kind
    if kind not in "fumM" or np.ma.is_masked(piece):
        return None
    pack = pack_floats if kind == "f" else pack_unsigned if kind == "u" else pack_times
    return pack(np.asarray(piece))


def _rows(columns: list[Any]) -> PackedKeys | None:
    try:
        return pack_rows([key_column(column, 0) for column in columns])
    except (TypeError, ValueError, OverflowError):  # It must be that of the first bad row.
        return None


def _each(check: Callable[[object], _Value], values: list[Any], position: int) -> list[_Value]:
    checked: list[_Value] = []
    try:
        for value in values:
            checked.append(check(value))
    except (TypeError, ValueError, OverflowError) as error:
        raise type(error)(f"at position {position + len(checked):,}: {error}") from None
    return checked


def _integers(piece: Any) -> Integers | None:
    if isinstance(piece, list) or piece.dtype.kind == "O":
        with suppress(TypeError, OverflowError):
            return np.frombuffer(array("q", as_list(piece)), np.int64)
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


def _arrow_strings(piece: Any) -> PackedKeys:
    _, offset_buffer, data_buffer = piece.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(piece) + 1, 8 * piece.offset)
    data = np.frombuffer(data_buffer or b"", np.uint8)
    kind = TEXT if piece.type == "large_string" else BINARY
    return PackedKeys.of_one_kind(kind, offsets, data)[:]
