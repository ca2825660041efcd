"""Many KMV copies in one array. A copy is a sorted row of its least hashes, padded with `_FREE`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy import uint64

from oblivious.banks.arrays import CatchUpBank
from oblivious.keys.scalars import INT64_MAX
from oblivious.keys.siphash import hash_word
from oblivious.runtime.jit import Floats, Integers, Words, inline, kernel, read_only
from oblivious.runtime.journal import Steps
from oblivious.runtime.secret import CopySeed
from oblivious.runtime.sorting import insertion_pass
from oblivious.runtime.threads import over_rows

KEY_WORDS = 2
BUFFER = 512

_FREE = uint64(2**64 - 1)
_BLOCK = 512  # Keys that are hashed in one vectorised pass.
_POOL = 2048  # New hashes that are merged into a row together.
_COST = 16  # A repeat may need a search, which takes as long as many rows of AMS.


class KMVBank(CatchUpBank):
    def __init__(self, size: int, seeds: Sequence[CopySeed]) -> None:
        super().__init__(
            seeds,
            capacity=BUFFER,
            weight_limit=INT64_MAX,
            insert_only=True,
            cost=_COST * len(seeds),
        )
        self._least = np.full((self.copies, size), _FREE)
        self._draw_keys(seeds, KEY_WORDS)

    def _feeding(self, start: int, stop: int, prints: Words, weights: Integers) -> Steps:
        copies = slice(start, stop)
        work = partial(_insert, self._least[copies], self._keys[copies], prints, read_only(weights))
        return (over_rows(work, stop - start, 4 * len(weights)),)

    def _read(self, start: int, stop: int) -> Floats:
        return _estimates(self._least[start:stop])

    def _empty(self, start: int, stop: int) -> None:
        self._least[start:stop] = _FREE

    def _cells(self) -> Words:
        return self._least

    def _state(self, start: int, stop: int) -> Integers:
        return self._least[start:stop].astype(np.int64)

    def _absorbing(self, start: int, state: Integers) -> Steps:
        for row, other in zip(self._least[start:], state.astype(uint64), strict=False):
            union = np.union1d(row, other)[: len(row)]
            yield partial(np.copyto, row[: len(union)], union)


@inline
def _rank(row: Words, value: np.uint64) -> int:
    """How many are below `value`."""
    low, span = 0, len(row)
    while span > 1:
        half = span // 2
        low += half if row[uint64(low + half - 1)] < value else 0
        span -= half
    return low + int(row[low] < value)


@inline
def _sort(pool: Words, greatest: np.uint64, counts: Integers, in_order: Words) -> None:
    """Hashes are uniform below `greatest`, so counting them into bins nearly sorts them."""
    per_bin = greatest // uint64(len(pool)) + uint64(len(pool) > 1)
    for i in range(len(counts)):
        counts[i] = 0
    for value in pool:
        counts[value // per_bin + uint64(1)] += 1
    for i in range(1, len(counts)):
        counts[i] += counts[i - 1]
    for value in pool:
        in_order[counts[value // per_bin]] = value
        counts[value // per_bin] += 1
    insertion_pass(in_order, 1)


@inline
def _merge(row: Words, pool: Words) -> None:
    """Put in sorted hashes that the row does not hold. The greatest fall off its end."""
    count = 0
    for value in pool:
        if count == 0 or value != pool[count - 1]:
            pool[count] = value
            count += 1
    old = _rank(row, _FREE)
    while count:
        place = old + count - 1
        if old and row[old - 1] > pool[count - 1]:
            old -= 1
            value = row[old]
        else:
            count -= 1
            value = pool[count]
        if place < len(row):
            row[place] = value


@kernel
def _insert(
    least: Words, keys: Words, prints: Words, weights: Integers, first: int, last: int
) -> None:
    block, pool = np.empty(_BLOCK, uint64), np.empty(_POOL, uint64)
    counts, in_order = np.empty(_POOL + 1, np.int64), np.empty(_POOL, uint64)
    for copy in range(first, last):
        row, k0, k1, pooled = least[copy], keys[copy, 0], keys[copy, 1], 0
        for start in range(0, len(prints), _BLOCK):
            part = prints[start : start + _BLOCK]
            for i in range(len(part)):
                block[i] = hash_word(k0, k1, part[i])
            greatest = row[-1]
            for i in range(len(part)):
                value = block[i]
                if value < greatest and weights[start + i] and row[_rank(row, value)] != value:
                    pool[pooled] = value
                    pooled += 1
            if pooled > _POOL - _BLOCK or (pooled and start + _BLOCK >= len(prints)):
                _sort(pool[:pooled], greatest, counts[: pooled + 1], in_order[:pooled])
                _merge(row, in_order[:pooled])
                pooled = 0


@kernel
def _estimates(least: Words) -> Floats:
    estimates = np.empty(len(least))
    for copy, row in enumerate(least):
        if row[-1] == _FREE:
            estimates[copy] = _rank(row, _FREE)
        else:
            estimates[copy] = (len(row) - 1) * 2.0**64 / (float(row[-1]) + 1)
    return estimates
