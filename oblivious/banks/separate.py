"""Copies that share nothing, not even the fingerprint."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import repeat
from operator import call
from typing import Any, TypeVar

import numpy as np

from oblivious.banks.arrays import ArrayBank
from oblivious.banks.bank import Bank
from oblivious.keys.batch import Batch
from oblivious.keys.scalars import encode
from oblivious.protocols import Key
from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.journal import Steps, assign
from oblivious.runtime.secret import CopySeed

_Found = TypeVar("_Found")


class SeparateBank(Bank):
    """A `Bank` made of one bank for each copy. Their steps all go through its own journal."""

    room = 0

    def __init__(
        self,
        make: Callable[[Sequence[CopySeed]], ArrayBank],
        seeds: Sequence[CopySeed],
    ) -> None:
        self._make = make
        self._banks = self._made(seeds)
        first = self._banks[0]
        super().__init__(
            copies=len(seeds), weight_limit=first.weight_limit, insert_only=first.insert_only
        )
        self.counter_bits, self.room = first.counter_bits, first.room

    @property
    def nbytes(self) -> int:
        return sum(bank.nbytes for bank in self._banks)

    def updating(self, key: Key, weight: int) -> Steps:
        banks, taken = self._banks[self._retired :], list[bool]()
        pushes = map(call, [bank.buffer.push for bank in banks], repeat(key), repeat(weight))

        def for_those_that_declined() -> Steps:
            for bank, took in zip(banks, taken, strict=True):
                if not took:
                    yield from bank.updating(key, weight)

        yield assign(self, room=self.room - abs(weight))
        yield partial(self._census.kinds.add, encode(key)[0])
        yield partial(taken.extend, pushes)
        yield for_those_that_declined

    def applying(self, batch: Batch) -> Steps:
        yield from self.charging(batch.total_weight)
        yield batch.in_turn(lambda chunk: self._census.see_kinds(chunk.keys))
        yield from (partial(bank.applying, batch) for bank in self._banks[self._retired :])

    def charging(self, total_weight: int) -> Steps:
        yield assign(self, room=self.room - total_weight)

    def estimates(self, start: int, stop: int) -> Floats:
        return np.concatenate(self._from_each(start, stop, lambda bank: bank.estimates(0, 1)))

    def counters(self, start: int, stop: int) -> Integers:
        return np.concatenate(self._from_each(start, stop, lambda bank: bank.counters(0, 1)))

    def clearing(self) -> Steps:
        return assign(self, room=self.weight_limit), *(bank.clearing for bank in self._banks)

    def restarting(self, start: int, seeds: Sequence[CopySeed]) -> Steps:
        yield partial(self._banks.__setitem__, slice(start, start + len(seeds)), self._made(seeds))

    def adding(self, start: int, counters: Integers) -> Steps:
        for bank, row in zip(self._banks[start:], counters, strict=False):
            yield from bank.adding(0, row[np.newaxis])

    def _copies_record(self) -> Any:
        return self._from_each(0, self.copies, ArrayBank.to_record)

    def _fill_copies(self, record: Any) -> None:
        for bank, each in zip(self._banks, record, strict=True):
            bank.fill(each)

    def _made(self, seeds: Sequence[CopySeed]) -> list[ArrayBank]:
        return [self._make([seed.apart()]) for seed in seeds]

    def _from_each(
        self, start: int, stop: int, read: Callable[[ArrayBank], _Found]
    ) -> list[_Found]:
        """Reading is a step, so that what one of them leaves unfinished is finished first."""
        found: list[_Found] = []
        self.finish()
        self.run([lambda: found.extend(map(read, self._banks[start:stop]))])
        return found
