"""Adding a batch of updates to many rows.

Hashing runs on the processor's vector units, and the scatter on its integer ones. So one loop does
both, with the hashing a few groups of keys ahead. One word a key goes between them, half for the
bucket and half for the signed weight. The rare weights that need more are added on their own.
"""

from functools import partial

import numpy as np
from numpy import int32, int64, uint32, uint64

from oblivious.ams._field import cube
from oblivious.ams._lanes import FIELDS, LANES, Columns, locate, put
from oblivious.ams._rows import HALF, Counters, RowKey, bucket, row_key, signed
from oblivious.runtime.jit import Integers, Words, inline, kernel, read_only
from oblivious.runtime.journal import Steps, once
from oblivious.runtime.threads import over_rows

_TILE = 512  # Groups of keys that stay in the second-level cache while several rows take them.
_AHEAD = 8  # Groups. With fewer, the scatter waits for the vectors to be stored.
_RING = 2 * _AHEAD
_LINE = 8  # Words in a cache line.
_LARGE = 2**31


def adding_batch(counters: Counters, keys: Words, fingerprints: Words, weights: Integers) -> Steps:
    """Add every update to every row, on several threads if there is enough to do."""
    weights = read_only(weights)
    columns, large = _lay_out(fingerprints, weights)
    if large:
        yield once(partial(_add_large, counters, keys, fingerprints, weights))
    yield over_rows(partial(_add, counters, keys, columns), len(counters), len(weights))


@kernel
def _aligned(length: int) -> Words:
    """Words that start a cache line. Vector loads that straddle two would cost 15%."""
    words = np.empty(length + _LINE, uint64)
    start = -int64(words.ctypes.data) // 8 % _LINE
    return words[start : start + length]


@kernel
def _lay_out(fingerprints: Words, weights: Integers) -> tuple[Columns, int]:
    """The updates, padded to whole groups; and how many weights were too large."""
    padded = -(-len(weights) // LANES) * LANES
    columns = _aligned(FIELDS * padded // 2).view(uint32).reshape(FIELDS, padded)
    large = 0
    for i in range(len(weights)):
        x, weight = fingerprints[i], weights[i]
        put(columns, i, x, cube(x), weight if abs(weight) < _LARGE else 0)
        large += abs(weight) >= _LARGE
    for i in range(len(weights), padded):
        put(columns, i, uint64(0), uint64(0), 0)
    return columns, large


@kernel
def _add_large(counters: Counters, keys: Words, fingerprints: Words, weights: Integers) -> None:
    rows, width = counters.shape
    for i in range(len(weights)):
        if abs(weights[i]) >= _LARGE:
            x, x_cubed = fingerprints[i], cube(fingerprints[i])
            for row in range(rows):
                key = row_key(keys, row)
                counters[row, bucket(key, x, width)] += signed(key, x, x_cubed, weights[i])


@inline
def _scatter(row: Counters, places: Words) -> None:
    for i in range(0, LANES, 4):
        # Loaded ahead, since the compiler cannot know that the stores leave them alone.
        a, b, c, d = places[i], places[i + 1], places[i + 2], places[i + 3]
        row[a >> HALF] += int32(a)
        row[b >> HALF] += int32(b)
        row[c >> HALF] += int32(c)
        row[d >> HALF] += int32(d)


@inline
def _add_groups(
    row: Counters, key: RowKey, columns: Columns, start: int, stop: int, ring: Words
) -> None:
    for group in range(start, min(start + _AHEAD, stop)):
        locate(key, len(row), columns, group, ring[group & _RING - 1])
    for group in range(start + _AHEAD, stop):
        locate(key, len(row), columns, group, ring[group & _RING - 1])
        _scatter(row, ring[(group - _AHEAD) & _RING - 1])
    for group in range(max(stop - _AHEAD, start), stop):
        _scatter(row, ring[group & _RING - 1])


@kernel
def _add(counters: Counters, keys: Words, columns: Columns, first: int, last: int) -> None:
    ring, groups = _aligned(_RING * LANES).reshape(_RING, LANES), columns.shape[1] // LANES
    for start in range(0, groups, _TILE):
        stop = min(start + _TILE, groups)
        for row in range(first, last):
            _add_groups(counters[row], row_key(keys, row), columns, start, stop, ring)
