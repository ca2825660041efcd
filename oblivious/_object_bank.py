"""Copies of any estimator, as a list of objects."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from oblivious._guard import ChangeGuard
from oblivious._independence import copies_are_identical
from oblivious._ingest.batch import Batch
from oblivious._ingest.builtin import Push, decline
from oblivious._ingest.chunk import Chunk
from oblivious._ingest.columns import key_column
from oblivious._ingest.limits import admit
from oblivious._ingest.scalars import INT64_MAX, canonical_key, canonical_weight
from oblivious._jit import Floats, Integers
from oblivious._memory import require_copies
from oblivious._queries import queries_of
from oblivious._secret import CopySeed
from oblivious._size import size_of
from oblivious._sketch import Sketch
from oblivious.adapters import Adapter
from oblivious.adapters._binding import ReadyMade
from oblivious.protocols import Estimator, Key, LinearState
from proofs import _checks

_BUFFER_BYTES = 2**16
_ENTRY_BYTES = 96  # A pair, a weight and a slot of the list.


class ObjectBank:
    """A `Bank` whose copies each get the original updates, in the original order.

    One spare copy, the *canary*, gets every update first and is never read. If the base has
    rules of its own about keys or weights, the canary raises before any real copy has changed,
    and that error cannot depend on a real copy's state. A ready-made adapter needs none of that.
    """

    def __init__(
        self, factory: Callable[[int], Estimator], seeds: Sequence[CopySeed], *, insert_only: bool
    ) -> None:
        self.copies = len(seeds)
        self._factory = factory
        (self._canary,) = self._spawn([_canary_seed(seeds[0])])
        each = size_of([self._canary])
        require_copies(self.copies, lambda count: (count + 1) * each, type(self._canary).__name__)
        self._seeds = list(seeds)
        self._copies = self._spawn(self._seeds, beside=[self._canary])
        if self.copies > 1:
            self._require_independence()
        self.queries = queries_of(self._canary)
        self._adapted = isinstance(self._canary, Adapter)
        self._vetted = self._adapted and isinstance(self._canary._binding, ReadyMade)
        self.counter_bits: int | None = None
        if isinstance(self._canary, LinearState):
            bits = self._canary.counter_bits
            self.counter_bits = _checks.count("the base's counter_bits", bits, least=2, most=64)
        self._insert_only = insert_only or bool(getattr(self._canary, "insert_only", False))
        counter_limit = (1 << self.counter_bits - 1) - 1 if self.counter_bits else INT64_MAX
        self._weight_limit: int = getattr(self._canary, "weight_limit", counter_limit)
        self.room = self._weight_limit
        self._pending: list[tuple[Key, int]] = []
        self._pending_bytes = 0
        self._seen = [0] * self.copies
        self._retired = 0
        self.guard = ChangeGuard()
        self.push: Push = decline

    @property
    def nbytes(self) -> int:
        return size_of([self._canary, *self._copies]) + _BUFFER_BYTES

    def update(self, key: object, weight: object) -> None:
        key, weight = canonical_key(key), canonical_weight(weight)
        self.admit(abs(weight), deletes=weight < 0)
        if not self._vetted:
            self._feed([self._canary], [(key, weight)])
        with self.guard:
            self.room -= abs(weight)
            self._hold([(key, weight)])

    def admit(self, total_weight: int, *, deletes: bool) -> None:
        self.guard.check()
        admit(total_weight, room=self.room, deletes=deletes, insert_only=self._insert_only)

    def charge(self, total_weight: int) -> None:
        self.room -= total_weight

    def apply(self, batch: Batch) -> None:
        if not self._vetted:
            for chunk in batch:
                self._feed([self._canary], chunk)
        with self.guard:
            self.room -= batch.total_weight
            for chunk in batch:
                if len(chunk) * _ENTRY_BYTES < _BUFFER_BYTES:
                    self._hold(list(chunk.updates()))
                else:
                    self._flush()
                    self._feed(self._copies[self._retired :], chunk)

    def estimates(self, start: int, stop: int, *key: Key) -> Floats:
        with self.guard:
            self._catch_up(start, stop)
        return np.array([self._estimate(copy, *key) for copy in self._copies[start:stop]])

    def point_estimates(self, start: int, stop: int, key: Key) -> Floats:
        return self.estimates(start, stop, key)

    def retire(self, count: int) -> None:
        self._retired = count

    def restart(self, start: int, seeds: Sequence[CopySeed]) -> None:
        with self.guard:
            self._seeds[start : start + len(seeds)] = seeds
            self._copies[start : start + len(seeds)] = self._spawn(seeds)
            self._seen[start : start + len(seeds)] = [len(self._pending)] * len(seeds)

    def clear(self) -> None:
        canary, *copies = self._spawn([_canary_seed(self._seeds[0]), *self._seeds])
        with self.guard:
            self._canary, self._copies, self.room = canary, copies, self._weight_limit
            self._forget_pending()

    def counters(self, start: int, stop: int) -> Integers:
        with self.guard:
            self._catch_up(start, stop)
        rows = [np.ravel(copy.counters()) for copy in self._copies[start:stop]]
        if rows[0].dtype.kind not in "iu":
            raise TypeError(f"the base's counters() must be integers, not {rows[0].dtype}")
        return np.stack(rows).astype(np.int64)

    def add_counters(self, start: int, counters: Integers) -> None:
        with self.guard:
            for copy, row in zip(self._copies[start:], counters, strict=False):
                copy.add_counters(row)

    def _estimate(self, copy: Any, *key: Key) -> float:
        with suppress(Exception):
            return float(copy.estimate(*key))
        # If every copy fails, the caller gets the canary's error. One copy's failure is a fact
        # about its state, so it goes to the release rule as a bad estimate.
        float(self._canary.estimate(*key))
        return math.nan

    def _spawn(self, seeds: Sequence[CopySeed], beside: Sequence[object] = ()) -> list[Any]:
        made = [self._factory(seed) for seed in seeds]
        if not isinstance(made[0], Estimator):
            raise TypeError(
                f"the base made a {type(made[0]).__name__}, which is no estimator: it needs the "
                "methods update(key, weight) and estimate(). Pass it to oblivious.wrap instead"
            )
        if len(set(map(id, [*made, *beside]))) < len(made) + len(beside):
            raise ValueError("the base returned one object twice: each seed needs a new estimator")
        return made

    def _require_independence(self) -> None:
        first, second = self._copies[:2]
        if isinstance(first, Sketch | Adapter) and isinstance(second, Sketch | Adapter):
            identical = first._seed.own.material == second._seed.own.material
        else:
            identical = not getattr(first, "exact", False) and copies_are_identical(self._factory)
        if identical:
            raise ValueError(
                f"every {type(first).__name__} that the base makes gives the same answers, "
                "whatever its seed, so copies of it protect nothing. Use the seed; or pass it to "
                "oblivious.wrap; or, if it is exact, give it the attribute exact = True"
            )

    def _hold(self, updates: list[tuple[Key, int]]) -> None:
        self._pending += updates
        self._pending_bytes += sum(sys.getsizeof(key) + _ENTRY_BYTES for key, _ in updates)
        if self._pending_bytes > _BUFFER_BYTES:
            self._flush()

    def _flush(self) -> None:
        self._catch_up(self._retired, self.copies)
        self._forget_pending()

    def _forget_pending(self) -> None:
        self._pending, self._pending_bytes, self._seen = [], 0, [0] * self.copies

    def _catch_up(self, start: int, stop: int) -> None:
        for seen, group in groupby(range(start, stop), self._seen.__getitem__):
            if seen < len(self._pending):
                self._feed([self._copies[index] for index in group], self._pending[seen:])
        self._seen[start:stop] = [len(self._pending)] * (stop - start)

    def _feed(self, copies: list[Any], updates: Chunk | list[tuple[Key, int]]) -> None:
        if self._adapted:
            chunk = updates if isinstance(updates, Chunk) else _as_chunk(updates)
            self._canary._binding.check(chunk.weights)
            for copy in copies:
                copy._take(chunk)
            return
        pairs = list(updates.updates()) if isinstance(updates, Chunk) else updates
        for copy in copies:
            update = copy.update
            for key, weight in pairs:
                update(key, weight)


def _canary_seed(first: CopySeed) -> CopySeed:
    return CopySeed(first.own.child("canary"), first.fingerprint)


def _as_chunk(updates: list[tuple[Key, int]]) -> Chunk:
    keys, weights = zip(*updates, strict=True)
    return Chunk(key_column(list(keys), 0), np.array(weights, np.int64))
