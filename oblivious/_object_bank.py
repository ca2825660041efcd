"""Copies of any estimator, as a list of objects."""

import math
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from oblivious._guard import ChangeGuard
from oblivious._ingest.batch import Batch
from oblivious._ingest.builtin import Push, decline
from oblivious._ingest.limits import admit
from oblivious._ingest.scalars import INT64_MAX, canonical_key, canonical_weight
from oblivious._jit import Floats, Integers
from oblivious._memory import require_copies
from oblivious._secret import CopySeed
from oblivious._size import size_of
from oblivious.protocols import Estimator, Key, LinearState
from proofs import _checks

_BUFFER_BYTES = 2**16
_ENTRY_BYTES = 96  # A pair, a weight and a slot of the list.


class ObjectBank:
    """A `Bank` whose copies each get the original updates, in the original order.

    One spare copy, the *canary*, gets every update first and is never read. If the base has
    rules of its own about keys or weights, the canary raises before any real copy has changed,
    and that error cannot depend on a real copy's state.
    """

    def __init__(
        self, factory: Callable[[int], Estimator], seeds: Sequence[CopySeed], *, insert_only: bool
    ) -> None:
        self.copies = len(seeds)
        self._factory = factory
        canary_seed = CopySeed(seeds[0].own.child("canary"), seeds[0].fingerprint)
        (self._canary,) = self._spawn([canary_seed])
        each = size_of([self._canary])
        require_copies(self.copies, lambda count: (count + 1) * each, type(self._canary).__name__)
        self._copies = self._spawn(seeds, beside=[self._canary])
        self.counter_bits: int | None = None
        if isinstance(self._canary, LinearState):
            bits = self._canary.counter_bits
            self.counter_bits = _checks.count("the base's counter_bits", bits, least=2, most=64)
        self._insert_only = insert_only or bool(getattr(self._canary, "insert_only", False))
        counter_limit = (1 << self.counter_bits - 1) - 1 if self.counter_bits else INT64_MAX
        self.room: int = getattr(self._canary, "weight_limit", counter_limit)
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
        self._canary.update(key, weight)
        with self.guard:
            self.room -= abs(weight)
            self._hold([(key, weight)])

    def admit(self, total_weight: int, *, deletes: bool) -> None:
        self.guard.check()
        admit(total_weight, room=self.room, deletes=deletes, insert_only=self._insert_only)

    def apply(self, batch: Batch) -> None:
        _feed(self._canary, batch.updates())
        with self.guard:
            self.room -= batch.total_weight
            for chunk in batch:
                self._hold(list(chunk.updates()))

    def estimates(self, start: int, stop: int) -> Floats:
        with self.guard:
            self._catch_up(start, stop)
        return np.array([self._estimate(copy) for copy in self._copies[start:stop]])

    def retire(self, count: int) -> None:
        self._retired = count

    def restart(self, start: int, seeds: Sequence[CopySeed]) -> None:
        with self.guard:
            self._copies[start : start + len(seeds)] = self._spawn(seeds)
            self._seen[start : start + len(seeds)] = [len(self._pending)] * len(seeds)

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

    def _estimate(self, copy: Estimator) -> float:
        with suppress(Exception):
            return float(copy.estimate())
        # If every copy fails, the caller gets the canary's error. One copy's failure is a fact
        # about its state, so it goes to the release rule as a bad estimate.
        float(self._canary.estimate())
        return math.nan

    def _spawn(self, seeds: Sequence[CopySeed], beside: Sequence[object] = ()) -> list[Any]:
        made = [self._factory(seed) for seed in seeds]
        if not isinstance(made[0], Estimator):
            raise TypeError(
                f"the base made a {type(made[0]).__name__}, which is no estimator: it needs the "
                "methods update(key, weight) and estimate()"
            )
        if len(set(map(id, [*made, *beside]))) < len(made) + len(beside):
            raise ValueError("the base returned one object twice: each seed needs a new estimator")
        return made

    def _hold(self, updates: list[tuple[Key, int]]) -> None:
        self._pending += updates
        self._pending_bytes += sum(sys.getsizeof(key) + _ENTRY_BYTES for key, _ in updates)
        if self._pending_bytes > _BUFFER_BYTES:
            self._catch_up(self._retired, self.copies)
            self._pending, self._pending_bytes, self._seen = [], 0, [0] * self.copies

    def _catch_up(self, start: int, stop: int) -> None:
        for index in range(start, stop):
            _feed(self._copies[index], self._pending[self._seen[index] :])
            self._seen[index] = len(self._pending)


def _feed(estimator: Estimator, updates: Iterable[tuple[Key, int]]) -> None:
    update = estimator.update
    for key, weight in updates:
        update(key, weight)
