"""What the keys of a stream show of themselves: their kinds, and roughly how many they are.

It reads only the shared fingerprints, which the proofs let the adversary see, and never a copy.
"""

from array import array
from typing import TypeAlias

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from oblivious.keys.chunk import KeyColumn, PackedKeys
from oblivious.keys.kinds import INTEGER, KINDS
from oblivious.runtime.copying import OwnsArrays
from oblivious.runtime.jit import Word, Words, inline, kernel

Least: TypeAlias = NDArray[np.uint32]

UNKNOWN = -1
"""The kind of the keys in a checkpoint that did not record them."""

_BINS, _BLANK, _FEW = 256, 2**32 - 1, 16
# Of n keys, the number whose fingerprint lies in the lowest 72 / n of its range is binomial with
# a mean of 72. It reaches 128 with probability below 1e-8.
_EXPECTED, _TOO_MANY = 72, 128


class Census(OwnsArrays):
    """To be shown a key again changes nothing, so each method is an action."""

    bins: Least | None = None
    _few = b""
    """Until there are `bins`, the fingerprints themselves."""

    def __init__(self) -> None:
        self.kinds: set[int] = set()

    @property
    def least(self) -> Least:
        """The top half of the least fingerprint in each bin, as a new array."""
        if self.bins is not None:
            return self.bins.copy()
        least = np.full(_BINS, _BLANK, np.uint32)
        _keep_least(least, np.frombuffer(self._few, uint64).copy())
        return least

    def see_kinds(self, keys: KeyColumn) -> None:
        if isinstance(keys, PackedKeys):
            self.kinds.update(filter(keys.kinds.tobytes().__contains__, KINDS))
        else:
            self.kinds.add(INTEGER)

    def see(self, fingerprints: Words) -> None:
        if self.bins is None:
            if len(fingerprints) <= _FEW and len(self._few) <= 8 * _FEW:
                distinct = {*array("Q", self._few), *fingerprints.tolist()}
                self._few = array("Q", distinct).tobytes()
                return
            self.bins = self.least
        _keep_least(self.bins, fingerprints)

    def see_least(self, least: Least) -> None:
        """Another census's `least`."""
        (filled,) = np.nonzero(least != _BLANK)
        self.see(least[filled].astype(uint64) << uint64(32) | filled.astype(uint64))

    def absorb(self, other: "Census") -> None:
        self.kinds |= other.kinds
        self.see_least(other.least)

    def shows_more_than(self, keys: int) -> bool:
        """It is nearly sure to notice four times as many, if those are at least a thousand."""
        low = min(_EXPECTED * 2**32 // keys, 2**32 - 1)
        return bool(np.count_nonzero(self.least < low) >= _TOO_MANY)


@inline
def keep_if_least(least: Least, fingerprint: Word) -> None:
    place, top = fingerprint & uint64(_BINS - 1), fingerprint >> uint64(32)
    if top < least[place]:
        least[place] = top


@kernel
def _keep_least(least: Least, fingerprints: Words) -> None:
    for fingerprint in fingerprints:
        keep_if_least(least, fingerprint)
