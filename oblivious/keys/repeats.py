"""Merging the updates of one key, which only an integer linear sketch cannot notice."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from oblivious.runtime.jit import Integers, Words, kernel, read_only

# With fewer rows, or fewer keys, looking for repeats costs more than it can save.
_LEAST_ROWS = 16
_LEAST_KEYS = 64
_SAMPLE = 4096


def merge_if_worthwhile(
    fingerprints: Words, weights: Integers, *, rows: int
) -> tuple[Words, Integers]:
    """The same updates, merged if that is likely to save time on so many rows."""
    if rows < _LEAST_ROWS or len(weights) < _LEAST_KEYS:
        return fingerprints, weights
    if len(weights) > 2 * _SAMPLE:
        repeats = _SAMPLE - len(_merged(fingerprints[:_SAMPLE], weights[:_SAMPLE])[1])
        if (repeats + 1) * rows < _SAMPLE:
            return fingerprints, weights
    return _merged(fingerprints, weights)


def _merged(fingerprints: Words, weights: Integers) -> tuple[Words, Integers]:
    """Each fingerprint once, with its total weight. The totals must fit in 64 bits."""
    table = np.zeros(1 << (4 * len(weights)).bit_length(), np.uint32)
    distinct, totals = np.empty_like(fingerprints), np.empty_like(weights)
    count = _merge(fingerprints, read_only(weights), table, distinct, totals)
    return distinct[:count], totals[:count]


@kernel
def _merge(
    fingerprints: Words,
    weights: Integers,
    table: NDArray[np.uint32],
    distinct: Words,
    totals: Integers,
) -> int:
    # Fingerprints are pseudorandom, so their low bits serve as the table's hash.
    mask = uint64(len(table) - 1)
    count = 0
    for i in range(len(weights)):
        slot = fingerprints[i] & mask
        while table[slot] != 0 and distinct[table[slot] - 1] != fingerprints[i]:
            slot = (slot + uint64(1)) & mask
        if table[slot] == 0:
            distinct[count], totals[count] = fingerprints[i], weights[i]
            count += 1
            table[slot] = count
        else:
            totals[table[slot] - 1] += weights[i]
    return count
