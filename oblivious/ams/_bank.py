"""Many AMS copies in one array of counters."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from oblivious._array_bank import ArrayBank, key_words
from oblivious._jit import Floats, Integers, Words
from oblivious._secret import CopySeed
from oblivious.ams._adding import add_batch
from oblivious.ams._reading import read_copies, sum_squares
from oblivious.ams._rows import ROW_KEY_WORDS

if TYPE_CHECKING:
    from oblivious.ams._shape import Shape


class AMSBank(ArrayBank):
    """A `Bank` of AMS copies.

    The copies last read are *watched*: they have seen the first `_seen` entries of the buffer,
    and their sums of squares are current. All others have seen none of it.
    """

    def __init__(self, shape: "Shape", seeds: Sequence[CopySeed], *, insert_only: bool) -> None:
        rows = len(seeds) * shape.rows
        super().__init__(
            seeds,
            capacity=shape.buffer_capacity(len(seeds)),
            weight_limit=shape.weight_limit,
            insert_only=insert_only,
            cost=rows,
        )
        self.shape = shape
        self.counter_bits = shape.counter_bits
        self._counters = np.zeros((rows, shape.width), f"i{shape.counter_bytes}")
        self._keys = self._row_keys(seeds)
        self._squares = np.zeros((rows, 2), np.uint64)
        self._row_values = np.zeros(shape.rows)
        self._watch_start = self._watch_stop = self._seen = 0

    def estimates(self, start: int, stop: int) -> Floats:
        guard = self.guard
        if guard.unfinished or start != self._watch_start or stop != self._watch_stop:
            self._watch(start, stop)
        result = np.empty(stop - start)
        guard.unfinished = True  # As `with guard`, without its two calls.
        seen = read_copies(
            self._counters,
            self._keys,
            self._squares,
            self.buffer.cells,
            self._seen,
            start,
            self._row_values,
            result,
        )
        if seen < 0:
            guard.unfinished = False
            self._watch(start, stop)
            return self.estimates(start, stop)
        self._seen = seen
        guard.unfinished = False
        return result

    def _empty(self, start: int, stop: int) -> None:
        self._counters[self._rows(start, stop)] = 0
        self._squares[self._rows(start, stop)] = 0

    def _rekey(self, start: int, seeds: Sequence[CopySeed]) -> None:
        self._keys[self._rows(start, start + len(seeds))] = self._row_keys(seeds)

    def _cells(self) -> NDArray[Any]:
        return self._counters

    def _state(self, start: int, stop: int) -> Integers:
        return self._counters[self._rows(start, stop)].astype(np.int64).reshape(stop - start, -1)

    def _absorb(self, start: int, state: Integers) -> None:
        self._counters[self._rows(start, start + len(state))] += state.reshape(-1, self.shape.width)
        self._watch_start = self._watch_stop = 0

    def _rows(self, start: int, stop: int) -> slice:
        return slice(start * self.shape.rows, stop * self.shape.rows)

    def _row_keys(self, seeds: Sequence[CopySeed]) -> Words:
        return key_words(seeds, ROW_KEY_WORDS * self.shape.rows).reshape(-1, ROW_KEY_WORDS)

    def _feed_all(self, prints: Words, weights: Integers) -> None:
        super()._feed_all(prints, weights)
        self._watch_start = self._watch_stop = 0

    def _feed(self, start: int, stop: int, prints: Words, weights: Integers) -> None:
        rows = self._rows(max(start, self._retired), stop)
        if rows.start < rows.stop and len(weights):
            add_batch(self._counters[rows], self._keys[rows], prints, weights)

    def _flush(self) -> None:
        if self._seen:
            entries = self._merged(*self.buffer.entries())
            self._feed(0, self._watch_start, *entries)
            self._feed(self._watch_stop, self.copies, *entries)
        if self._seen < len(self.buffer):
            behind = (self._watch_start, self._watch_stop) if self._seen else (0, self.copies)
            self._feed(*behind, *self._merged(*self.buffer.entries(self._seen)))
            self._watch_start = self._watch_stop = 0
        self._forget_buffer()

    def _forget_buffer(self) -> None:
        self.buffer.clear()
        self._seen = 0

    def _watch(self, start: int, stop: int) -> None:
        """Bring these copies up to date and sum their squares afresh."""
        with self.guard:
            if (start, stop) != (self._watch_start, self._watch_stop):
                if self._seen and self._watch_stop > self._retired:
                    self._flush()
                self._seen = 0
            self._feed(start, stop, *self.buffer.entries(self._seen))
            rows = self._rows(start, stop)
            sum_squares(self._counters[rows], self._squares[rows])
            self._watch_start, self._watch_stop, self._seen = start, stop, len(self.buffer)
