"""Many KMV copies in one array. A copy is a sorted row of its least hashes, padded with `_FREE`."""

from functools import partial

import numpy as np
from numpy import uint64

from oblivious.keys.siphash import hash_word
from oblivious.runtime.jit import Floats, Integers, Words, inline, kernel, read_only
from oblivious.runtime.journal import Steps
from oblivious.runtime.sorting import insertion_pass
from oblivious.runtime.threads import over_rows

_FREE = uint64(2**64 - 1)
_BLOCK = 512  # Keys that are hashed in one vectorised pass.
_POOL = 2048  # New hashes that are merged into a row together.


def inserting(least: Words, secrets: Words, prints: Words, weights: Integers) -> Steps:
    work = partial(_insert, least, secrets, prints, read_only(weights))
    return (over_rows(work, len(least), 4 * len(weights)),)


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
def distinct_counts(least: Words) -> Floats:
    estimates = np.empty(len(least))
    for copy, row in enumerate(least):
        if row[-1] == _FREE:
            estimates[copy] = _rank(row, _FREE)
        else:
            estimates[copy] = (len(row) - 1) * 2.0**64 / (float(row[-1]) + 1)
    return estimates
