"""Every frequency, exactly, in the least room that a hash table allows."""

import math

import numpy as np
from numpy import int64, uint64

from oblivious._guard import ChangeGuard
from oblivious._ingest.batch import Batch
from oblivious._ingest.buffer import UpdateBuffer
from oblivious._ingest.builtin import Push, decline
from oblivious._ingest.fingerprint import fingerprints
from oblivious._ingest.limits import admit
from oblivious._ingest.scalars import INT64_MAX, canonical_key, canonical_weight
from oblivious._jit import Integers, Words, inline, kernel, multiply_high, read_only
from oblivious._memory import require_memory
from oblivious._queries import Queries
from oblivious._secret import Secret
from oblivious._unpickling import OwnsArrays
from oblivious.ams._reading import sum_squares

_LOAD = 0.875
_BUFFER = 128


def table_bytes(capacity: int, words: int) -> int:
    return 8 * (words + 1) * _slots(capacity) + words * UpdateBuffer.size(_BUFFER)


def _slots(capacity: int) -> int:
    return math.ceil(capacity / _LOAD) + 1


class FrequencyTable(OwnsArrays):
    """An `Intake`. A slot is a fingerprint of so many words and a frequency, 0 if it is free.

    It holds `capacity` keys whose frequency is not 0, and grows if there are more.
    """

    copies: int
    room: int
    guard: ChangeGuard
    push: Push
    queries = Queries(whole=True, point=False)

    def __init__(self, secret: Secret, *, capacity: int, words: int) -> None:
        self._buffers = [
            UpdateBuffer(
                secret.child("word", i), capacity=_BUFFER, room=INT64_MAX, insert_only=False
            )
            for i in range(words)
        ]
        self._capacity, self._table = capacity, self._allocate(capacity)
        self._keys = self._f2 = self._l1 = 0
        self.copies = 1
        self.room = INT64_MAX
        self.guard = ChangeGuard()
        self.push = decline

    @property
    def nbytes(self) -> int:
        return self._table.nbytes + sum(buffer.cells.nbytes for buffer in self._buffers)

    def update(self, key: object, weight: object) -> None:
        key, weight = canonical_key(key), canonical_weight(weight)
        self.admit(abs(weight), deletes=False)
        with self.guard:
            if len(self._buffers[0]) == _BUFFER:
                self._flush()
            self.room -= abs(weight)
            for buffer in self._buffers:
                if not buffer.push(key, weight):
                    buffer.push_checked(key, weight)

    def admit(self, total_weight: int, *, deletes: bool) -> None:
        self.guard.check()
        admit(total_weight, room=self.room, deletes=deletes, insert_only=False)

    def charge(self, total_weight: int) -> None:
        self.room -= total_weight

    def apply(self, batch: Batch) -> None:
        with self.guard:
            self._flush()
            self.room -= batch.total_weight
            for chunk in batch:
                words = [fingerprints(chunk.keys, each.secret_words) for each in self._buffers]
                self._add(np.stack(words, axis=1), chunk.weights)

    def clear(self) -> None:
        with self.guard:
            self._flush()
            self._table[:] = 0
            self._keys = self._f2 = self._l1 = 0
            for buffer in self._buffers:
                buffer.charge(buffer.room - INT64_MAX)
            self.room = INT64_MAX

    def value(self, statistic: str) -> int:
        with self.guard:
            self._flush()
        return {"f0": self._keys, "f2": self._f2, "l1": self._l1}[statistic]

    def entries(self) -> Words:
        """The slots that are in use."""
        with self.guard:
            self._flush()
        held: Words = self._table[self._table[:, -1] != 0]
        return held

    def add_entries(self, entries: Words) -> None:
        with self.guard:
            self._add(entries[:, :-1].copy(), entries[:, -1].astype(int64))

    def _flush(self) -> None:
        if len(self._buffers[0]):
            words = [buffer.entries()[0] for buffer in self._buffers]
            self._add(np.stack(words, axis=1), self._buffers[0].entries()[1])
            for buffer in self._buffers:
                buffer.clear()

    def _add(self, prints: Words, weights: Integers) -> None:
        changes, done = np.empty((2, len(weights)), int64), 0
        while True:
            done, self._keys = _add(
                self._table, self._keys, self._capacity, prints, read_only(weights), done, changes
            )
            if done == len(weights):
                break
            self._grow()
        squares = np.empty((2, 2), uint64)
        sum_squares(changes, squares)
        before, after = (low + (high << 64) for low, high in squares.tolist())
        self._f2 = (self._f2 + after - before) % 2**128  # The sums may wrap, but F2 cannot.
        self._l1 += int(np.diff(np.abs(changes), axis=0).sum())

    def _grow(self) -> None:
        held = self._table[self._table[:, -1] != 0]
        self._capacity += self._capacity // 2 + 1024
        self._table = self._allocate(self._capacity)
        prints, weights = held[:, :-1].copy(), read_only(held[:, -1].astype(int64))
        _add(self._table, 0, self._capacity, prints, weights, 0, np.empty((2, len(held)), int64))

    def _allocate(self, capacity: int) -> Words:
        words = len(self._buffers)
        what = f"a table of {capacity:,} keys"
        require_memory(table_bytes(capacity, words), what, lambda: "use a sketch: see plan()")
        return np.zeros((_slots(capacity), words + 1), uint64)


@inline
def _home(table: Words, word: np.uint64) -> int:
    return int64(multiply_high(word, uint64(len(table))))  # type: ignore[return-value]


@inline
def _after(table: Words, slot: int) -> int:
    return slot + 1 if slot + 1 < len(table) else 0


@inline
def _free(table: Words, hole: int) -> None:
    """Later entries move back, so that no search stops early at the hole."""
    slot = _after(table, hole)
    while table[slot, -1]:
        if (slot - _home(table, table[slot, 0])) % len(table) >= (slot - hole) % len(table):
            for column in range(table.shape[1]):
                table[hole, column] = table[slot, column]
            hole = slot
        slot = _after(table, slot)
    table[hole, -1] = 0


@kernel
def _add(
    table: Words,
    keys: int,
    capacity: int,
    prints: Words,
    weights: Integers,
    start: int,
    changes: Integers,
) -> tuple[int, int]:
    """Stops if the table is full. Returns how far it got, and the keys now held."""
    last = prints.shape[1] - 1  # There are one or two words.
    for i in range(start, len(weights)):
        slot = _home(table, prints[i, 0])
        while table[slot, -1] and (
            table[slot, 0] != prints[i, 0] or table[slot, last] != prints[i, last]
        ):
            slot = _after(table, slot)
        before = int64(table[slot, -1])
        after = before + weights[i]
        if after:
            if not before and keys == capacity:
                return i, keys
            keys += int(before == 0)
            table[slot, 0], table[slot, last] = prints[i, 0], prints[i, last]
            table[slot, -1] = uint64(after)
        elif before:
            keys -= 1
            _free(table, slot)
        changes[0, i], changes[1, i] = before, after
    return len(weights), keys
