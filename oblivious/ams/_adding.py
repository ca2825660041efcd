"""Adding a batch of updates to many rows.

Each block of keys takes two passes over a row: hashing, which vectorises, and the scatter, which
cannot. One word a key goes between them, with the bucket in its low half and the signed weight
in its high half. The rare weights that need more than a half are added on their own.
"""

from functools import partial

import numpy as np
from numpy import int64, uint64

from oblivious.ams._field import cube
from oblivious.ams._rows import HALF, LOW_HALF, Counters, RowKey, bucket, row_key, signed
from oblivious.runtime.jit import Integers, Words, inline, kernel, read_only
from oblivious.runtime.journal import Steps, once
from oblivious.runtime.threads import over_rows

_TILE = 8192  # Keys that stay in the second-level cache while several rows take them.
_BLOCK = 512  # Keys whose buckets stay in the first-level cache beside the row.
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
def _aligned(rows: int, length: int) -> Words:
    """Rows of whole cache lines. Vector loads that straddle two would cost 15%."""
    padded = -(-length // _LINE) * _LINE
    words = np.empty(rows * padded + _LINE, uint64)
    start = -int64(words.ctypes.data) // 8 % _LINE
    return words[start : start + rows * padded].reshape(rows, padded)


@kernel
def _lay_out(fingerprints: Words, weights: Integers) -> tuple[Words, int]:
    """Rows of fingerprints, cubes and shifted weights; and how many weights were too large."""
    columns = _aligned(3, len(weights))
    xs, cubes, amounts = columns[0], columns[1], columns[2]
    large = 0
    for i in range(len(weights)):
        xs[i], cubes[i] = fingerprints[i], cube(fingerprints[i])
        amounts[i] = uint64(weights[i] if abs(weights[i]) < _LARGE else 0) << HALF
        large += abs(weights[i]) >= _LARGE
    for i in range(len(weights), len(amounts)):
        xs[i] = cubes[i] = amounts[i] = 0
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
def _locate(key: RowKey, width: int, columns: Words, start: int, block: Words) -> None:
    xs, cubes, amounts = columns[0][start:], columns[1][start:], columns[2][start:]
    for i in range(len(block)):
        step = signed(key, xs[i], cubes[i], int64(amounts[i]))
        block[i] = uint64(step) | bucket(key, xs[i], width)


@inline
def _scatter(row: Counters, block: Words) -> None:
    for i in range(len(block) // 4):
        # Loaded ahead, since the compiler cannot know that the stores leave them alone.
        a, b, c, d = block[4 * i], block[4 * i + 1], block[4 * i + 2], block[4 * i + 3]
        row[a & LOW_HALF] += int64(a) >> 32
        row[b & LOW_HALF] += int64(b) >> 32
        row[c & LOW_HALF] += int64(c) >> 32
        row[d & LOW_HALF] += int64(d) >> 32


@kernel
def _add(counters: Counters, keys: Words, columns: Words, first: int, last: int) -> None:
    width = counters.shape[1]
    block = _aligned(1, _BLOCK)[0]
    for tile in range(0, columns.shape[1], _TILE):
        tile_stop = min(tile + _TILE, columns.shape[1])
        for row in range(first, last):
            key = row_key(keys, row)
            for start in range(tile, tile_stop, _BLOCK):
                part = block[: tile_stop - start]
                _locate(key, width, columns, start, part)
                _scatter(counters[row], part)
