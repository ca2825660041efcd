"""Whole columns of numbers, times and tuples, as the messages that `scalars.encode` would give.

None means that some value needs a closer look, so the column must go one value at a time.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import int64, uint8, uint64
from numpy.typing import NDArray

from oblivious.keys import times
from oblivious.keys.chunk import KeyColumn, PackedKeys
from oblivious.keys.kinds import FLOAT, INTEGER, TAG, TUPLE
from oblivious.keys.scalars import PART
from oblivious.runtime.jit import Integers, Octets, kernel, read_only

_TIME = np.dtype([("tag", "u1"), ("seconds", "<i8"), ("nanoseconds", "<u4"), ("zoned", "?")])
_SECONDS = -62_135_596_800, 253_402_300_800  # From the year 1 to the year 9999.
_HEAD = PART.size


def pack_floats(values: NDArray[Any]) -> PackedKeys | None:
    if values.dtype.itemsize > 8:
        return None
    values = np.ascontiguousarray(values, np.float64)
    sizes = np.abs(values)
    if not ((sizes < 2**63) | (sizes == np.inf)).all():
        return None
    whole = (np.rint(values) == values) & (sizes != np.inf)
    words = np.where(whole, np.where(whole, values, 0).astype(int64), values.view(int64))
    rows = np.empty((len(values), 9), uint8)
    rows[:, 0], rows[:, 1:] = TAG + FLOAT, _octets(words)
    return _without(rows, 0, whole, np.where(whole, uint8(INTEGER), uint8(FLOAT)))


def pack_unsigned(values: NDArray[Any]) -> PackedKeys:
    rows = np.zeros((len(values), 9), uint8)
    rows[:, :8] = _octets(values.astype(uint64).view(int64))
    return _without(rows, 8, values < 2**63, np.full(len(values), INTEGER, uint8))


def pack_times(values: NDArray[Any], *, zoned: bool = False) -> PackedKeys | None:
    unit, step = np.datetime_data(values.dtype)
    if unit not in times.NANOSECONDS or step != 1 or np.isnat(values).any():
        return None
    counts, each = values.astype(int64), times.NANOSECONDS[unit]
    if not _SECONDS[0] <= int(counts.min()) * each // times.BILLION:
        return None
    if not int(counts.max()) * each // times.BILLION < _SECONDS[1]:
        return None
    kind, rows = times.numpy_kind(values.dtype), np.zeros(len(values), _TIME)
    rows["tag"], rows["zoned"] = TAG + kind, zoned
    if each >= times.BILLION:
        rows["seconds"] = counts * (each // times.BILLION)
    else:
        seconds = rows["seconds"] = counts // (times.BILLION // each)
        rows["nanoseconds"] = (counts - seconds * (times.BILLION // each)) * each
    if each == 1 and not times.has_pandas() and (counts % 1000).any():
        return None
    return PackedKeys.of_one_kind(kind, _TIME.itemsize * np.arange(len(rows) + 1), rows.view(uint8))


def pack_rows(columns: Sequence[KeyColumn]) -> PackedKeys:
    parts = [PackedKeys.of(column) for column in columns]
    offsets = (1 + _HEAD * len(parts)) * np.arange(len(parts[0]) + 1)
    for part in parts:
        offsets += part.offsets
    data = np.empty(offsets[-1], uint8)
    data[offsets[:-1]], places = TAG + TUPLE, offsets[:-1] + 1
    for part in parts:
        _append(data, places, read_only(part.kinds), read_only(part.offsets), read_only(part.data))
    return PackedKeys.of_one_kind(TUPLE, offsets, data)


def _octets(words: Integers) -> Octets:
    return words.astype("<i8", copy=False).view(uint8).reshape(-1, 8)


def _without(rows: Octets, column: int, short: NDArray[np.bool_], kinds: Octets) -> PackedKeys:
    """The rows as messages. Those that are `short` lack the byte in that column."""
    kept = np.ones(rows.shape, bool)
    kept[:, column] = ~short
    offsets = np.concatenate(([0], np.cumsum(rows.shape[1] - short, dtype=int64)))
    return PackedKeys(kinds, offsets, rows[kept] if short.any() else rows.reshape(-1))


@kernel
def _append(data: Octets, places: Integers, kinds: Octets, offsets: Integers, part: Octets) -> None:
    for row in range(len(kinds)):
        place, start, size = places[row], offsets[row], offsets[row + 1] - offsets[row]
        data[place] = kinds[row]
        for i in range(_HEAD - 1):
            data[place + 1 + i] = size >> 8 * i & 0xFF
        for i in range(size):
            data[uint64(place + _HEAD + i)] = part[uint64(start + i)]
        places[row] = place + _HEAD + size
