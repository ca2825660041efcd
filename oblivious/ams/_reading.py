"""Reading copies: each row's exact sum of squares, kept current, and the median of the rows.

A row's absolute counters add up to less than 2^63, so its sum of squares fits in two words.
Floating point would keep the rounding error of a large weight after that weight was deleted.
"""

from numpy import int64, uint64

from oblivious.ams._field import cube
from oblivious.ams._rows import Counters, bucket, row_key, signed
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
from oblivious.runtime.sorting import sort_in_place

_CACHED_COUNTERS = 2**20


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


@kernel
def sum_squares(counters: Counters, squares: Words) -> None:
    for row in range(counters.shape[0]):
        low = high = uint64(0)
        for column in range(counters.shape[1]):
            low, high = _plus_square(low, high, counters[row, column])
        squares[row, 0], squares[row, 1] = low, high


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
    row_values: Floats,
    estimates: Floats,
) -> bool:
    """Feed the buffer's entries from its mark on to some copies, and write their estimates.

    Returns False, with nothing done, if they are so far behind that a batch and fresh sums are
    quicker.
    """
    seen = marked(cells)
    rows, width = len(row_values), counters.shape[1]
    first_row, row_count = first_copy * rows, len(estimates) * rows
    step = 3 if row_count * width <= _CACHED_COUNTERS else 24  # In squarings of one counter.
    if step * (pending(cells) - seen) > width + 8192 // row_count:
        return False
    for index in range(seen, pending(cells)):
        x, weight = entry(cells, index)
        x_cubed = cube(x)
        for row in range(first_row, first_row + row_count):
            key = row_key(keys, row)
            column = bucket(key, x, width)
            before = counters[row, column]
            after = before + signed(key, x, x_cubed, weight)
            counters[row, column] = after
            low, high = _minus_square(squares[row, 0], squares[row, 1], before)
            squares[row, 0], squares[row, 1] = _plus_square(low, high, after)
    for copy in range(len(estimates)):
        for i in range(rows):
            row = first_row + copy * rows + i
            row_values[i] = float(squares[row, 1]) * 2.0**64 + float(squares[row, 0])
        estimates[copy] = _median(row_values)
    mark_all(cells)
    return True
