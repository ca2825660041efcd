"""Many AMS copies in one array of counters."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oblivious.ams._adding import adding_batch
from oblivious.ams._reading import read_copies, sum_squares
from oblivious.ams._rows import ROW_KEY_WORDS
from oblivious.banks.arrays import ArrayBank, key_words
from oblivious.runtime.jit import Floats, Integers, Words
from oblivious.runtime.journal import Steps, assign, once
from oblivious.runtime.secret import CopySeed


class AMSBank(ArrayBank):
    """A `Bank` of AMS copies.

    The copies last read are *watched*: they have seen the buffer's entries up to its mark,
    and their sums of squares are current. All others have seen none of it.
    """

    def __init__(self, shape: Any, seeds: Sequence[CopySeed], *, insert_only: bool) -> None:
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
        self._watched = 0, 0

    def estimates(self, start: int, stop: int) -> Floats:
        result = np.empty(stop - start)
        while (
            self.steps
            or (start, stop) != self._watched
            or not read_copies(
                self._counters,
                self._keys,
                self._squares,
                self.buffer.cells,
                start,
                self.shape.theta or 0.0,
                self._row_values,
                result,
            )
        ):
            self.finish()
            self.run(self._watching(start, stop))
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

    def _absorbing(self, start: int, state: Integers) -> Steps:
        counters = self._counters[self._rows(start, start + len(state))]
        yield once(partial(np.add, counters, state.reshape(counters.shape), out=counters))
        yield assign(self, _watched=(0, 0))

    def _rows(self, start: int, stop: int) -> slice:
        return slice(start * self.shape.rows, stop * self.shape.rows)

    def _row_keys(self, seeds: Sequence[CopySeed]) -> Words:
        return key_words(seeds, ROW_KEY_WORDS * self.shape.rows).reshape(-1, ROW_KEY_WORDS)

    def _feeding_all(self, prints: Words, weights: Integers) -> Steps:
        return *super()._feeding_all(prints, weights), assign(self, _watched=(0, 0))

    def _feeding(self, start: int, stop: int, prints: Words, weights: Integers) -> Steps:
        rows = self._rows(max(start, self._retired), stop)
        if rows.start < rows.stop and len(weights):
            return adding_batch(self._counters[rows], self._keys[rows], prints, weights)
        return ()

    def _flushing(self) -> Steps:
        start, stop = self._watched
        if seen := self.buffer.mark:
            entries = self._merged(*self.buffer.entries())
            yield from self._feeding(0, start, *entries)
            yield from self._feeding(stop, self.copies, *entries)
        if seen < len(self.buffer):
            behind = (start, stop) if seen else (0, self.copies)
            yield from self._feeding(*behind, *self._merged(*self.buffer.entries(seen)))
            yield assign(self, _watched=(0, 0))
        yield self._forget_buffer

    def _watching(self, start: int, stop: int) -> Steps:
        """Bring these copies up to date and sum their squares afresh."""
        buffer, rows = self.buffer, self._rows(start, stop)
        if (start, stop) != self._watched:
            if buffer.mark and self._watched[1] > self._retired:
                yield self._flushing
            yield partial(buffer.set_mark, 0)
        yield lambda: self._feeding(start, stop, *buffer.entries(buffer.mark))
        yield partial(sum_squares, self._counters[rows], self._squares[rows])
        yield lambda: buffer.set_mark(len(buffer))
        yield assign(self, _watched=(start, stop))
