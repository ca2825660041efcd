"""Every frequency, exactly, in the least room that a hash table allows."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy import int64, uint64

from oblivious.banks.bank import Intake
from oblivious.keys.batch import Batch
from oblivious.keys.buffer import UpdateBuffer
from oblivious.keys.builtin import Push, decline
from oblivious.keys.census import Census
from oblivious.keys.chunk import Chunk
from oblivious.keys.fingerprint import fingerprint, fingerprints, hash_keys
from oblivious.keys.scalars import INT64_MAX, encode
from oblivious.protocols import Key
from oblivious.runtime.jit import Floats, Integers, Words, inline, kernel, multiply_high, read_only
from oblivious.runtime.journal import Step, Steps, assign, atomically
from oblivious.runtime.memory import require_memory
from oblivious.runtime.records import Record, check_like
from oblivious.runtime.secret import Secret

STATISTICS = "f0", "f2", "l1"

_LOAD = 0.875
_BUFFER = 128


def table_bytes(capacity: int, words: int) -> int:
    return 8 * (words + 1) * _slots(capacity) + words * UpdateBuffer.size(_BUFFER)


def _slots(capacity: int) -> int:
    return math.ceil(capacity / _LOAD) + 1


class FrequencyTable(Intake):
    """A slot is a fingerprint of so many words and a frequency, 0 if it is free.

    There is a word for each of the `secrets`. It holds `capacity` keys whose frequency is not 0,
    and grows to hold the `most`. The first so many single updates are `unbuffered`, so that a
    short stream needs no buffer.
    """

    def __init__(
        self,
        secrets: Sequence[Secret],
        statistic: str,
        *,
        capacity: int,
        most: int = INT64_MAX,
        weight_limit: int = INT64_MAX,
        insert_only: bool = False,
        unbuffered: int = 0,
    ) -> None:
        super().__init__(copies=1, weight_limit=weight_limit, insert_only=insert_only)
        self._secrets, self._unbuffered = tuple(secrets), unbuffered
        self._words = [bytearray(hash_keys(secret).data) for secret in secrets]
        self._room = weight_limit  # Until the buffers keep it.
        self._buffers = () if unbuffered else self._new_buffers(weight_limit)
        self._most = most
        self._capacity, self._table = capacity, self._allocate(capacity)
        self._keys = self._f2 = self._l1 = 0
        self._statistic = statistic
        self.push = self._shortcut()

    @property
    def room(self) -> int:
        return self._buffers[0].room if self._buffers else self._room

    @property
    def nbytes(self) -> int:
        return self._table.nbytes + sum(buffer.cells.nbytes for buffer in self._buffers)

    def blank(self) -> Callable[[], "FrequencyTable"]:
        """It makes an empty table with the same secrets."""
        return partial(FrequencyTable, self._secrets, self._statistic, capacity=_BUFFER)

    def updating(self, key: Key, weight: int) -> Steps:
        if not self._buffers:
            prints = np.array([[fingerprint(key, each) for each in self._secret_words()]], uint64)
            yield partial(self._census.kinds.add, encode(key)[0])
            yield partial(self._census.see, prints[0, :1])
            yield self._counting_down(self._unbuffered - 1, self.room - abs(weight))
            yield from self._adding(prints, np.array([weight], int64))
            return
        if len(self._buffers[0]) == _BUFFER:
            yield self._flushing
        yield from (buffer.pushing(key, weight) for buffer in self._buffers)

    def charging(self, total_weight: int) -> Steps:
        room = self.room - total_weight
        setting = [partial(each.set_room, room) for each in self._buffers]
        return setting or [partial(setattr, self, "_room", room)]

    def taking_fingerprints(self, prints: Words, weights: Integers) -> Steps:
        """Updates that were admitted, and are charged, elsewhere."""
        return self._flushing, partial(self._adding, prints, weights)

    def applying(self, batch: Batch) -> Steps:
        return self._flushing, *self.charging(batch.total_weight), batch.in_turn(self._taking)

    def clearing(self) -> Steps:
        yield self._forget_buffers
        yield partial(self._table.fill, 0)
        yield from self.charging(self.room - self.weight_limit)
        yield assign(self, _keys=0, _f2=0, _l1=0)

    def estimates(self, start: int, stop: int) -> Floats:
        return np.array([float(self.value(self._statistic))])

    def value(self, statistic: str) -> int:
        self.finish()
        if self._buffers and len(self._buffers[0]):
            self.run(self._flushing())
        return {"f0": self._keys, "f2": self._f2, "l1": self._l1}[statistic]

    def entries(self) -> Words:
        """The slots that are in use."""
        self.value("f0")
        held: Words = self._table[self._table[:, -1] != 0]
        return held

    def to_record(self) -> Record:
        return {"entries": self.entries(), "room": self.room}

    def fill(self, record: Record) -> None:
        entries = record["entries"]
        check_like(self._table[:0], entries[:0])
        self.run(self.charging(self.room - record["room"]))
        if len(entries) > self._capacity:  # In their order, they would crowd a growing table.
            self._grow(len(entries))
        self.run(self._adding(entries[:, :-1].copy(), entries[:, -1].astype(int64)))

    def _shortcut(self) -> Push:
        return self._buffers[0].push if len(self._buffers) == 1 else decline

    def _new_buffers(self, room: int) -> tuple[UpdateBuffer, ...]:
        make = partial(UpdateBuffer, capacity=_BUFFER, room=room, insert_only=self.insert_only)
        return tuple(map(make, self._secrets))

    def _counting_down(self, unbuffered: int, room: int) -> Step:
        buffers = () if unbuffered else self._new_buffers(room)
        return assign(self, _unbuffered=unbuffered, _room=room, _buffers=buffers)

    def _secret_words(self) -> list[Words]:
        return [np.frombuffer(each, uint64) for each in self._words]

    def _taking(self, chunk: Chunk) -> Steps:
        words = [fingerprints(chunk.keys, each) for each in self._secret_words()]
        self._census.see_kinds(chunk.keys)
        self._census.see(words[0])
        return self._adding(np.stack(words, axis=1), chunk.weights)

    def _flushing(self) -> Steps:
        if self._buffers and len(self._buffers[0]):
            words = [buffer.entries()[0] for buffer in self._buffers]
            yield from self._adding(np.stack(words, axis=1), self._buffers[0].entries()[1])
            yield self._forget_buffers

    def _count_waiting(self) -> None:
        if self._buffers:
            self._buffers[0].show_to(self._census)

    def _forget_buffers(self) -> None:
        for word, buffer in enumerate(self._buffers):
            # Another word of each key would look like another key.
            buffer.clear(Census() if word else self._census)

    def _adding(self, prints: Words, weights: Integers) -> Steps:
        changes, progress = np.empty((2, len(weights)), int64), np.array([0, self._keys])

        def insert() -> None:
            while not _add(
                self._table, self._capacity, prints, read_only(weights), progress, changes
            ):
                if self._capacity == self._most:
                    return
                self._grow(self._larger())

        def summing() -> Steps:
            if (done := progress.item(0)) < len(weights):
                yield from self._overflowing(prints[done:], weights[done:])
                return
            before, after = (int(low) + (int(high) << 64) for low, high in map(_squares, changes))
            f2 = (self._f2 + after - before) % 2**128  # The sums may wrap, but F2 cannot.
            l1 = self._l1 + int(np.diff(np.abs(changes), axis=0).sum())
            yield assign(self, _keys=progress.item(1), _f2=f2, _l1=l1)

        return insert, summing

    def _overflowing(self, prints: Words, weights: Integers) -> Steps:
        raise MemoryError(f"the table is full, at {self._most:,} keys")

    def _larger(self) -> int:
        return self._capacity + self._capacity // 2 + 1024

    def _grow(self, capacity: int) -> None:
        table = self._allocate(capacity := min(capacity, self._most))
        _move(self._table, table)
        atomically(assign(self, _table=table, _capacity=capacity))

    def _allocate(self, capacity: int) -> Words:
        words = len(self._secrets)
        what = f"a table of {capacity:,} keys"
        require_memory(table_bytes(capacity, words), what, lambda: "use a sketch: see plan()")
        return np.zeros((_slots(capacity), words + 1), uint64)


@kernel
def _squares(values: Integers) -> tuple[np.uint64, np.uint64]:
    """Their sum, in two words."""
    low = high = uint64(0)
    for value in values:
        size = uint64(abs(value))
        low += size * size
        high += multiply_high(size, size) + uint64(low < size * size)
    return low, high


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
def _move(old: Words, new: Words) -> None:
    for place in range(len(old)):
        if old[place, -1]:
            slot = _home(new, old[place, 0])
            while new[slot, -1]:
                slot = _after(new, slot)
            for column in range(old.shape[1]):
                new[slot, column] = old[place, column]


@kernel
def _add(
    table: Words,
    capacity: int,
    prints: Words,
    weights: Integers,
    progress: Integers,
    changes: Integers,
) -> bool:
    """False if the table is full. `progress` is how far it has got, and the keys now held."""
    start, keys = progress[0], progress[1]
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
                progress[0], progress[1] = i, keys
                return False
            keys += int(before == 0)
            table[slot, 0], table[slot, last] = prints[i, 0], prints[i, last]
            table[slot, -1] = uint64(after)
        elif before:
            keys -= 1
            _free(table, slot)
        changes[0, i], changes[1, i] = before, after
    progress[0], progress[1] = len(weights), keys
    return True
