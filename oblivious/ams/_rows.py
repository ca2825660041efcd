"""Where a fingerprint lands in a row.

A row has six random words (a, b, c, d, e, f). With x the fingerprint and x^3 its cube in GF(2^64):

- The sign is the parity of (a & x) ^ (b & x^3), plus one bit of c. It is 4-wise independent.
- The bucket is the top half of d * x + e * (x >> 32) + f, scaled to the width. That is
  multiply-add-shift on the halves of x, with multipliers d and e + (d << 32), so those 32 bits
  are pairwise independent.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from oblivious.runtime.jit import Word, Words, count_ones, inline

Counters: TypeAlias = NDArray[np.signedinteger[Any]]
RowKey: TypeAlias = tuple[Word, Word, Word, Word, Word, Word]

ROW_KEY_WORDS = 6
HALF = uint64(32)
LOW_HALF = uint64(0xFFFFFFFF)


@inline
def row_key(keys: Words, row: int) -> RowKey:
    return keys[row, 0], keys[row, 1], keys[row, 2], keys[row, 3], keys[row, 4], keys[row, 5]


@inline
def bucket(key: RowKey, x: Word, width: int) -> Word:
    mixed = key[3] * x + key[4] * (x >> HALF) + key[5]
    return ((mixed >> HALF) * (uint64(width) & LOW_HALF)) >> HALF


@inline
def signed(key: RowKey, x: Word, x_cubed: Word, weight: np.int64) -> np.int64:
    odd = (count_ones((key[0] & x) ^ (key[1] & x_cubed)) ^ key[2]) & uint64(1)
    return -weight if odd else weight
