"""Sketches whose state is one row of numbers. They give three functions, and get a bank."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from oblivious.banks.arrays import ArrayBank, key_words
from oblivious.banks.design import Design
from oblivious.keys.buffer import UpdateBuffer
from oblivious.runtime.jit import Floats, Integers, Words, read_only
from oblivious.runtime.journal import Steps
from oblivious.runtime.secret import CopySeed

_BUFFER = 512
_COST = 16  # A counter of these sketches takes about as long as so many of AMS.


class ArrayDesign(Design):
    """A `Design` whose copies are the rows of one array.

    Its functions take many copies at once: `state` has a row of `cells` numbers for each, and
    `secrets` a row of `secret_words` random words. A key arrives as its *fingerprint*, a random
    64-bit word. The state must not depend on the order of the updates, or on whether those of one
    key were added up first.
    """

    dtype: ClassVar[Any] = np.int64
    blank: ClassVar[int] = 0
    """Every cell of an empty copy."""
    secret_words: ClassVar[int] = 2

    @property
    @abstractmethod
    def cells(self) -> int: ...

    def updated(
        self, state: NDArray[Any], secrets: Words, fingerprints: Words, weights: Integers
    ) -> NDArray[Any]:
        """A new array, so that an interruption cannot leave the state half changed."""
        raise NotImplementedError(f"{type(self).__name__} needs a method updated()")

    def updating(
        self, state: NDArray[Any], secrets: Words, fingerprints: Words, weights: Integers
    ) -> Steps:
        """In place of `updated`, for kernels that write to the state: see `runtime.journal`."""
        inputs = map(read_only, (state, secrets, fingerprints, weights))
        return (partial(np.copyto, state, self.updated(*inputs)),)

    @abstractmethod
    def estimates(self, state: NDArray[Any]) -> Floats:
        """One for each row."""

    @abstractmethod
    def merged(self, state: NDArray[Any], other: NDArray[Any]) -> NDArray[Any]:
        """The state of both streams, from those of copies with the same secrets."""

    @property
    def update_cost(self) -> int:
        return self.cells

    def nbytes(self, copies: int) -> int:
        each: int = self.cells * np.dtype(self.dtype).itemsize + 8 * (self.secret_words + 1)
        banks = 1 if self.fingerprint_bits else copies
        return copies * each + banks * UpdateBuffer.size(_BUFFER)

    def bank(self, seeds: Sequence[CopySeed], *, insert_only: bool) -> "RowBank":
        return RowBank(self, seeds, insert_only=insert_only or self.insert_only)


class RowBank(ArrayBank):
    """Each copy has its own place in the buffer."""

    def __init__(self, design: ArrayDesign, seeds: Sequence[CopySeed], *, insert_only: bool):
        super().__init__(
            seeds,
            capacity=_BUFFER,
            weight_limit=design.weight_limit,
            insert_only=insert_only,
            cost=_COST * design.update_cost * len(seeds),
        )
        self._design = design
        self.counter_bits = design.state_bits and design.state_bits // design.cells
        self._rows = np.full((self.copies, design.cells), design.blank, design.dtype)
        self._keys = np.empty((self.copies, design.secret_words), np.uint64)
        self._seen = np.zeros(self.copies, np.int64)
        self._rekey(0, seeds)

    def estimates(self, start: int, stop: int) -> Floats:
        self.finish()
        self.run(self._catching_up(start, stop))
        return self._design.estimates(self._rows[start:stop])

    def _feeding(self, start: int, stop: int, prints: Words, weights: Integers) -> Steps:
        if start == stop:
            return ()
        return self._design.updating(
            self._rows[start:stop], self._keys[start:stop], prints, weights
        )

    def _catching_up(self, start: int, stop: int) -> Steps:
        seen = self._seen[start:stop]
        breaks = (np.flatnonzero(seen[1:] != seen[:-1]) + 1).tolist() if len(seen) > 1 else []
        for first, last in pairwise([0, *breaks, len(seen)]):
            if first < last and (place := seen.item(first)) < len(self.buffer):
                entries = self._merged(*self.buffer.entries(place))
                yield from self._feeding(start + first, start + last, *entries)
        yield partial(seen.fill, len(self.buffer))

    def _flushing(self) -> Steps:
        return *self._catching_up(self._retired, self.copies), self._forget_buffer

    def _forget_buffer(self) -> None:
        super()._forget_buffer()
        self._seen[:] = 0

    def _empty(self, start: int, stop: int) -> None:
        self._rows[start:stop] = self._design.blank

    def _rekey(self, start: int, seeds: Sequence[CopySeed]) -> None:
        keys = self._keys[start : start + len(seeds)]
        keys[:] = key_words(seeds, keys.shape[1]).reshape(keys.shape)

    def _cells(self) -> NDArray[Any]:
        return self._rows

    def _state(self, start: int, stop: int) -> Integers:
        rows = self._rows[start:stop]
        return rows.astype(np.int64 if rows.dtype.kind in "iu" else rows.dtype)

    def _absorbing(self, start: int, state: Integers) -> Steps:
        rows = self._rows[start : start + len(state)]
        merged = self._design.merged(read_only(rows), state.astype(rows.dtype))
        return (partial(np.copyto, rows, merged),)
