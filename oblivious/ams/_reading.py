"""Reading copies: each row's exact sum of squares, kept current, and what the rows say together.

A row's absolute counters add up to less than 2^63, so its sum of squares fits in two words.
Floating point would keep the rounding error of a large weight after that weight was deleted.
"""

import numpy as np
from numpy import int64, uint64

from oblivious.ams._catoni import catoni
from oblivious.ams._field import cube
from oblivious.ams._rows import LOW_HALF, Counters, bucket, row_key, signed
from oblivious.keys.buffer import entry, mark_all, marked, pending
from oblivious.runtime.jit import (
    Floats,
    Integers,
    Word,
    Words,
    inline,
    kernel,
    multiply_high,
    quick,
)
from oblivious.runtime.prefetch import prefetch
from oblivious.runtime.sorting import sort_in_place

_CACHED_COUNTERS = 2**20
_AHEAD = 32  # Rows. In a large bank, nearly every counter is a miss in the cache.


@inline
def _plus_square(low: Word, high: Word, counter: int) -> tuple[Word, Word]:
    size = uint64(abs(int64(counter)))
    total = low + size * size
    return total, high + multiply_high(size, size) + uint64(total < low)


@inline
def _minus_square(low: Word, high: Word, counter: int) -> tuple[Word, Word]:
    size = uint64(abs(int64(counter)))
    total = low - size * size
    return total, high - multiply_high(size, size) - uint64(total > low)


@inline
def _sum_of_squares(row: Counters) -> tuple[Word, Word]:
    # Most counters are small, and then one word is enough, in a loop that vectorises.
    low = high = bits = uint64(0)
    for column in range(len(row)):
        size = uint64(abs(int64(row[column])))
        low += (size & LOW_HALF) * (size & LOW_HALF)
        bits |= size
    if bits <= LOW_HALF and not multiply_high(bits * bits, uint64(len(row))):
        return low, high
    low = uint64(0)
    for column in range(len(row)):
        low, high = _plus_square(low, high, row[column])
    return low, high


@kernel
def sum_squares(counters: Counters, squares: Words) -> None:
    for row in range(len(counters)):
        squares[row, 0], squares[row, 1] = _sum_of_squares(counters[row])


@inline
def _add_one(counters: Counters, keys: Words, squares: Words, x: Word, weight: np.int64) -> None:
    rows, width = counters.shape
    x_cubed = cube(x)
    for row in range(rows):
        if row + _AHEAD < rows:
            prefetch(counters[row + _AHEAD], bucket(row_key(keys, row + _AHEAD), x, width))
        key = row_key(keys, row)
        column = bucket(key, x, width)
        before = counters[row, column]
        after = before + signed(key, x, x_cubed, weight)
        counters[row, column] = after
        low, high = _minus_square(squares[row, 0], squares[row, 1], before)
        squares[row, 0], squares[row, 1] = _plus_square(low, high, after)


@inline
def _median(values: Floats) -> float:
    sort_in_place(values)
    count = len(values)
    return float(values[(count - 1) // 2] + values[count // 2]) / 2


@quick
def read_copies(
    counters: Counters,
    keys: Words,
    squares: Words,
    cells: Integers,
    first_copy: int,
    theta: float,
    row_values: Floats,
    estimates: Floats,
) -> bool:
    """Feed the buffer's entries from its mark on to some copies, and write their estimates.

    The rows are combined by Catoni's estimator, or by their median if `theta` is 0. Returns False,
    with nothing done, if the copies are so far behind that a batch and fresh sums are quicker.
    """
    seen = marked(cells)
    rows, width = len(row_values), counters.shape[1]
    first_row, row_count = first_copy * rows, len(estimates) * rows
    step = 16 if row_count * width <= _CACHED_COUNTERS else 32  # In squarings of one counter.
    if step * (pending(cells) - seen) > width + 64 + 32768 // row_count:
        return False
    part = slice(first_row, first_row + row_count)
    for index in range(seen, pending(cells)):
        x, weight = entry(cells, index)
        _add_one(counters[part], keys[part], squares[part], x, weight)
    for copy in range(len(estimates)):
        for i in range(rows):
            row = first_row + copy * rows + i
            row_values[i] = float(squares[row, 1]) * 2.0**64 + float(squares[row, 0])
        estimates[copy] = catoni(row_values, theta) if theta else _median(row_values)
    mark_all(cells)
    return True
