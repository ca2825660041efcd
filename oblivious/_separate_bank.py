"""Copies that share nothing, not even the fingerprint."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from oblivious._guard import ChangeGuard
from oblivious._ingest.batch import Batch
from oblivious._ingest.builtin import Push, decline
from oblivious._ingest.limits import admit
from oblivious._ingest.scalars import canonical_key, canonical_weight
from oblivious._jit import Floats, Integers
from oblivious._secret import CopySeed
from oblivious.protocols import Key

if TYPE_CHECKING:
    from oblivious._bank import Bank


class SeparateBank:
    """A `Bank` made of one bank for each copy."""

    def __init__(
        self,
        make: Callable[[Sequence[CopySeed]], "Bank"],
        seeds: Sequence[CopySeed],
        *,
        insert_only: bool,
    ) -> None:
        self._make = make
        self._banks = [make([seed.apart()]) for seed in seeds]
        self._insert_only = insert_only
        self._retired = 0
        self.copies = len(seeds)
        self.counter_bits = self._banks[0].counter_bits
        self.queries = self._banks[0].queries
        self.room = self._weight_limit = self._banks[0].room
        self.guard = ChangeGuard()
        self.push: Push = decline

    @property
    def nbytes(self) -> int:
        return sum(bank.nbytes for bank in self._banks)

    def update(self, key: object, weight: object) -> None:
        key, weight = canonical_key(key), canonical_weight(weight)
        self.admit(abs(weight), deletes=weight < 0)
        with self.guard:
            self.room -= abs(weight)
            for bank in self._banks[self._retired :]:
                if not bank.push(key, weight):
                    bank.update(key, weight)

    def admit(self, total_weight: int, *, deletes: bool) -> None:
        self.guard.check()
        admit(total_weight, room=self.room, deletes=deletes, insert_only=self._insert_only)

    def charge(self, total_weight: int) -> None:
        self.room -= total_weight

    def apply(self, batch: Batch) -> None:
        with self.guard:
            self.room -= batch.total_weight
            for bank in self._banks[self._retired :]:
                bank.apply(batch)

    def estimates(self, start: int, stop: int) -> Floats:
        with self.guard:
            return np.concatenate([bank.estimates(0, 1) for bank in self._banks[start:stop]])

    def point_estimates(self, start: int, stop: int, key: Key) -> Floats:
        raise self.queries.refusal()

    def clear(self) -> None:
        with self.guard:
            self.room = self._weight_limit
            for bank in self._banks:
                bank.clear()

    def retire(self, count: int) -> None:
        self._retired = count

    def restart(self, start: int, seeds: Sequence[CopySeed]) -> None:
        self._banks[start : start + len(seeds)] = [self._make([seed.apart()]) for seed in seeds]

    def counters(self, start: int, stop: int) -> Integers:
        with self.guard:
            return np.concatenate([bank.counters(0, 1) for bank in self._banks[start:stop]])

    def add_counters(self, start: int, counters: Integers) -> None:
        with self.guard:
            for bank, row in zip(self._banks[start:], counters, strict=False):
                bank.add_counters(0, row[np.newaxis])
