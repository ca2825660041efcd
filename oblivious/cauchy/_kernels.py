"""Many Cauchy sketches in one array. proofs/cauchy.md relies on each step of `variate`."""

import math
from functools import partial

import numpy as np
from numpy import int64, uint64

from oblivious.keys.siphash import hash_word
from oblivious.runtime.jit import Integers, Word, Words, inline, kernel, read_only
from oblivious.runtime.journal import Steps
from oblivious.runtime.threads import over_rows

_COST = 8  # A row takes as long as so many of AMS.
_TILE = 1024  # Rows that stay in the first-level cache while all the keys pass.

# Taylor series, highest power first. The system's tan() could round differently on another
# machine, and a deletion there would then not cancel its insertion.
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(9)))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(9)))


def adding(
    counters: Words, secrets: Words, scale: float, prints: Words, weights: Integers
) -> Steps:
    work = partial(_add, counters, secrets, scale, prints, read_only(weights))
    return (over_rows(work, counters.size, _COST * len(weights), at_least=_TILE // 4),)


@inline
def _series(terms: tuple[float, ...], square: float) -> float:
    total = 0.0
    for term in terms:
        total = total * square + term
    return total


@inline
def variate(word: Word, scale: float) -> Word:
    """`scale` times a standard Cauchy variable, rounded, from 64 random bits."""
    angle = (float(int64(word >> uint64(1))) + 0.5) * (math.pi / 2.0**64)
    square = angle * angle
    cotangent = _series(_COSINE, square) / (angle * _series(_SINE, square))
    size = int64(min(np.rint(cotangent * scale), 2.0**62))
    return uint64(-size if word & uint64(1) else size)


@kernel
def _add(
    counters: Words,
    keys: Words,
    scale: float,
    prints: Words,
    weights: Integers,
    first: int,
    last: int,
) -> None:
    """`first` and `last` count rows through all the copies."""
    rows = counters.shape[1]
    while first < last:
        copy, top = first // rows, first % rows
        tile = counters[copy, top : top + min(last - first, _TILE)]
        for i in range(len(prints)):
            # Each key has a secret of its own, under which the row's number is hashed.
            k0 = hash_word(keys[copy, 0], keys[copy, 1], prints[i])
            k1 = hash_word(keys[copy, 2], keys[copy, 3], prints[i])
            weight = uint64(weights[i])
            for row in range(len(tile)):
                tile[row] += weight * variate(hash_word(k0, k1, uint64(top + row)), scale)
        first += len(tile)
