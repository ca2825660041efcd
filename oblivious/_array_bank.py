"""What the banks of built-in sketches share: one fingerprint for each key, and one buffer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oblivious._guard import ChangeGuard
from oblivious._ingest.batch import Batch
from oblivious._ingest.buffer import UpdateBuffer
from oblivious._ingest.fingerprint import fingerprints
from oblivious._ingest.limits import admit
from oblivious._ingest.repeats import merge_if_worthwhile
from oblivious._ingest.scalars import canonical_key, canonical_weight
from oblivious._jit import Floats, Integers, Words
from oblivious._queries import Queries
from oblivious._secret import CopySeed
from oblivious._unpickling import OwnsArrays
from oblivious.protocols import Key


class ArrayBank(OwnsArrays, ABC):
    """A `Bank` whose copies cannot notice the order of updates, or that repeats were merged."""

    counter_bits: int | None = None
    queries = Queries(whole=True, point=False)

    def __init__(
        self,
        seeds: Sequence[CopySeed],
        *,
        capacity: int,
        weight_limit: int,
        insert_only: bool,
        cost: int,
    ) -> None:
        """`cost` is that of one update to all copies, in rows of AMS."""
        self.copies = len(seeds)
        self.buffer = UpdateBuffer(
            seeds[0].fingerprint, capacity=capacity, room=weight_limit, insert_only=insert_only
        )
        self.guard = ChangeGuard()
        self.push = self.buffer.push
        self._weight_limit, self._cost = weight_limit, cost
        self._retired = 0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "push"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.push = self.buffer.push

    @property
    def nbytes(self) -> int:
        arrays = (value for value in vars(self).values() if isinstance(value, np.ndarray))
        return sum(array.nbytes for array in arrays) + self.buffer.cells.nbytes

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

    def charge(self, total_weight: int) -> None:
        self.buffer.charge(total_weight)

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
                    self._feed_all(*entries)

    def point_estimates(self, start: int, stop: int, key: Key) -> Floats:
        raise self.queries.refusal()

    def retire(self, count: int) -> None:
        self._retired = count

    def restart(self, start: int, seeds: Sequence[CopySeed]) -> None:
        with self.guard:
            self._flush()
            self._empty(start, start + len(seeds))
            self._rekey(start, seeds)

    def clear(self) -> None:
        with self.guard:
            self._forget_buffer()
            self._empty(0, self.copies)
            self.buffer.charge(self.room - self._weight_limit)

    def counters(self, start: int, stop: int) -> Integers:
        """One row for each copy: all of its state but its keys, be that linear or not."""
        with self.guard:
            self._flush()
        return self._state(start, stop)

    def cells(self) -> NDArray[Any]:
        """The copies' own array, up to date. It may be set only before any copy is read."""
        with self.guard:
            self._flush()
        return self._cells()

    def add_counters(self, start: int, counters: Integers) -> None:
        with self.guard:
            self._flush()
            self._absorb(start, counters)

    def _merged(self, prints: Words, weights: Integers) -> tuple[Words, Integers]:
        return merge_if_worthwhile(prints, weights, rows=self._cost)

    def _feed_all(self, prints: Words, weights: Integers) -> None:
        self._feed(self._retired, self.copies, prints, weights)

    @abstractmethod
    def estimates(self, start: int, stop: int) -> Floats: ...

    @abstractmethod
    def _feed(self, start: int, stop: int, prints: Words, weights: Integers) -> None: ...

    @abstractmethod
    def _flush(self) -> None:
        """Bring every copy up to date, and empty the buffer."""

    @abstractmethod
    def _forget_buffer(self) -> None: ...

    @abstractmethod
    def _empty(self, start: int, stop: int) -> None: ...

    @abstractmethod
    def _rekey(self, start: int, seeds: Sequence[CopySeed]) -> None: ...

    @abstractmethod
    def _cells(self) -> NDArray[Any]: ...

    @abstractmethod
    def _state(self, start: int, stop: int) -> Integers: ...

    @abstractmethod
    def _absorb(self, start: int, state: Integers) -> None:
        """Add the streams of copies that have the same keys, and this `_state`."""


class CatchUpBank(ArrayBank):
    """Each copy has its own place in the buffer, and a few words of keys."""

    _keys: Words
    _seen: Integers

    @staticmethod
    def overhead(copies: int, key_words: int, capacity: int) -> int:
        return 8 * (key_words + 1) * copies + UpdateBuffer.size(capacity)

    def _draw_keys(self, seeds: Sequence[CopySeed], key_words: int) -> None:
        self._keys = np.empty((self.copies, key_words), np.uint64)
        self._seen = np.zeros(self.copies, np.int64)
        self._rekey(0, seeds)

    def estimates(self, start: int, stop: int) -> Floats:
        with self.guard:
            self._catch_up(start, stop)
        return self._read(start, stop)

    def _catch_up(self, start: int, stop: int) -> None:
        seen = self._seen[start:stop]
        breaks = (np.flatnonzero(seen[1:] != seen[:-1]) + 1).tolist() if len(seen) > 1 else []
        for first, last in pairwise([0, *breaks, len(seen)]):
            if first < last and (place := seen.item(first)) < len(self.buffer):
                self._feed(start + first, start + last, *self._merged(*self.buffer.entries(place)))
        seen[:] = len(self.buffer)

    def _flush(self) -> None:
        self._catch_up(self._retired, self.copies)
        self._forget_buffer()

    def _forget_buffer(self) -> None:
        self.buffer.clear()
        self._seen[:] = 0

    def _rekey(self, start: int, seeds: Sequence[CopySeed]) -> None:
        keys = self._keys[start : start + len(seeds)]
        keys[:] = key_words(seeds, keys.shape[1]).reshape(keys.shape)

    @abstractmethod
    def _read(self, start: int, stop: int) -> Floats: ...


def key_words(seeds: Sequence[CopySeed], each: int) -> Words:
    material = b"".join(seed.own.expand(8 * each) for seed in seeds)
    return np.frombuffer(material, "<u8").astype(np.uint64)
