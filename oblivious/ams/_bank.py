"""Many AMS copies in one array of counters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from oblivious._guard import ChangeGuard
from oblivious._ingest.batch import Batch
from oblivious._ingest.buffer import UpdateBuffer
from oblivious._ingest.fingerprint import fingerprints
from oblivious._ingest.limits import admit
from oblivious._ingest.repeats import merge_if_worthwhile
from oblivious._ingest.scalars import canonical_key, canonical_weight
from oblivious._jit import Floats, Integers, Words
from oblivious._secret import CopySeed
from oblivious.ams._adding import add_batch
from oblivious.ams._reading import read_copies, sum_squares
from oblivious.ams._rows import ROW_KEY_WORDS
from oblivious.ams._shape import Shape


class AMSBank:
    """A `Bank` of AMS copies.

    The copies last read are *watched*: they have seen the first `_seen` entries of the buffer,
    and their sums of squares are current. All others have seen none of it.
    """

    def __init__(self, shape: Shape, seeds: Sequence[CopySeed], *, insert_only: bool) -> None:
        self.shape = shape
        self.copies = len(seeds)
        self.counter_bits: int | None = shape.counter_bits
        self.buffer = UpdateBuffer(
            seeds[0].fingerprint,
            capacity=shape.buffer_capacity(self.copies),
            room=shape.weight_limit,
            insert_only=insert_only,
        )
        rows = self.copies * shape.rows
        self._counters = np.zeros((rows, shape.width), f"i{shape.counter_bytes}")
        self._keys = self._row_keys(seeds)
        self._squares = np.zeros((rows, 2), np.uint64)
        self._row_values = np.zeros(shape.rows)
        self._retired = 0
        self._watch_start = self._watch_stop = self._seen = 0
        self.guard = ChangeGuard()
        self.push = self.buffer.push

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "push"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, push=state["buffer"].push)

    @property
    def nbytes(self) -> int:
        arrays = self._counters, self._keys, self._squares, self._row_values, self.buffer.cells
        return sum(array.nbytes for array in arrays)

    @property
    def room(self) -> int:
        return self.buffer.room

    def update(self, key: object, weight: object) -> None:
        buffer = self.buffer
        key, weight = canonical_key(key), canonical_weight(weight)
        self.admit(abs(weight), deletes=weight < 0)
        if len(buffer) == buffer.capacity:
            with self.guard:
                self._flush()
        buffer.push_checked(key, weight)

    def admit(self, total_weight: int, *, deletes: bool) -> None:
        self.guard.check()
        buffer = self.buffer
        admit(total_weight, room=buffer.room, deletes=deletes, insert_only=buffer.insert_only)

    def apply(self, batch: Batch) -> None:
        buffer = self.buffer
        with self.guard:
            buffer.charge(batch.total_weight)
            for chunk in batch:
                entries = self._merged(fingerprints(chunk.keys, buffer.secret_words), chunk.weights)
                if len(buffer) + len(entries[1]) > buffer.capacity:
                    self._flush()
                if len(entries[1]) <= buffer.capacity:
                    buffer.extend(*entries)
                else:
                    self._feed(self._retired, self.copies, *entries)
                    self._watch_start = self._watch_stop = 0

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

    def retire(self, count: int) -> None:
        self._retired = count

    def restart(self, start: int, seeds: Sequence[CopySeed]) -> None:
        rows = self._rows(start, start + len(seeds))
        with self.guard:
            self._flush()
            self._counters[rows] = 0
            self._squares[rows] = 0
            self._keys[rows] = self._row_keys(seeds)

    def counters(self, start: int, stop: int) -> Integers:
        with self.guard:
            self._flush()
        return self._counters[self._rows(start, stop)].astype(np.int64).reshape(stop - start, -1)

    def add_counters(self, start: int, counters: Integers) -> None:
        rows = self._rows(start, start + len(counters))
        with self.guard:
            self._flush()
            self._counters[rows] += counters.reshape(-1, self.shape.width)
            self._watch_start = self._watch_stop = 0

    def _rows(self, start: int, stop: int) -> slice:
        return slice(start * self.shape.rows, stop * self.shape.rows)

    def _row_keys(self, seeds: Sequence[CopySeed]) -> Words:
        material = b"".join(seed.own.expand(8 * ROW_KEY_WORDS * self.shape.rows) for seed in seeds)
        return np.frombuffer(material, "<u8").astype(np.uint64).reshape(-1, ROW_KEY_WORDS)

    def _merged(self, prints: Words, weights: Integers) -> tuple[Words, Integers]:
        return merge_if_worthwhile(prints, weights, rows=len(self._keys))

    def _feed(self, start: int, stop: int, prints: Words, weights: Integers) -> None:
        rows = self._rows(max(start, self._retired), stop)
        if rows.start < rows.stop and len(weights):
            add_batch(self._counters[rows], self._keys[rows], prints, weights)

    def _flush(self) -> None:
        """Bring every copy up to date, and empty the buffer."""
        if self._seen:
            entries = self._merged(*self.buffer.entries())
            self._feed(0, self._watch_start, *entries)
            self._feed(self._watch_stop, self.copies, *entries)
        if self._seen < len(self.buffer):
            behind = (self._watch_start, self._watch_stop) if self._seen else (0, self.copies)
            self._feed(*behind, *self._merged(*self.buffer.entries(self._seen)))
            self._watch_start = self._watch_stop = 0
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
