"""The exact answer, in memory that grows with the number of distinct keys."""

import sys
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain, repeat
from typing import Any, ClassVar, Self

from oblivious.banks.native import Claim, Native
from oblivious.keys.batch import Batch
from oblivious.keys.chunk import Chunk
from oblivious.keys.scalars import canonical_key, canonical_weight
from oblivious.protocols import Key, Tail
from oblivious.registry import register
from oblivious.runtime.journal import Step, assign, once
from oblivious.runtime.records import Record
from oblivious.runtime.secret import Seed
from oblivious.statistics import statistic_named as statistic_named

__all__ = ["ExactF0", "ExactF2", "ExactL1", "ExactSum"]


class ExactSum(Native):
    """A statistic that is the sum, over the keys, of a `term` of the frequency.

    Register a subclass to give the lab, `check_estimator` and `--exact` the truth of a new one.
    """

    exact = True
    counts: ClassVar[str | None] = None
    """The statistic's name."""

    def __init__(self) -> None:
        self._frequencies: dict[Key, int] = {}
        self._value = 0

    @property
    def value(self) -> int:
        """The statistic, without the rounding of a float."""
        return self._value

    @property
    def nbytes(self) -> int:
        table = self._frequencies
        return sum(map(sys.getsizeof, (table, *table, *table.values())))

    def frequency(self, key: Key) -> int:
        return self._frequencies.get(canonical_key(key), 0)

    def update(self, key: Key, weight: int = 1) -> None:
        self._add(canonical_key(key), canonical_weight(weight))

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        with Batch(keys, weights) as batch:
            self._changing(chain.from_iterable(map(_counted, batch)))()

    def estimate(self) -> float:
        return float(self._value)

    def clear(self) -> None:
        self._frequencies, self._value = {}, 0

    def spawn(self, seed: Seed) -> Self:
        """An empty table. There is nothing for `seed` to decide."""
        return type(self)()

    @staticmethod
    def term(frequency: int) -> int:
        """It must be 0 at 0."""
        raise NotImplementedError

    def _proved(self) -> Tail | None:
        """A subclass with another `term` no longer counts its parent's statistic."""
        named: Any = next(kind for kind in type(self).__mro__ if "counts" in vars(kind))
        return ExactTail(statistic=self.counts) if self.term is named.term else None

    def _claim(self) -> Claim:
        return Claim(0, 0)

    def _options(self) -> Record:
        return {}

    def _state(self) -> Record:
        return {"keys": [*self._frequencies], "frequencies": [*self._frequencies.values()]}

    def _fill(self, state: Record) -> None:
        self._changing(zip(state["keys"], state["frequencies"], strict=True))()

    def _feeding(self, updates: Any) -> Step | None:
        return self._changing(updates) if type(self).update is ExactSum.update else None

    @property
    def _merges(self) -> bool:
        return type(self).update is ExactSum.update

    def _merging(self, other: Self) -> Step:
        return self._changing(other._frequencies.items())

    def _add(self, key: Key, weight: int) -> None:
        before = self._frequencies.get(key, 0)
        value = self._value + self.term(before + weight) - self.term(before)
        # One statement with no call in it, which no signal can split.
        self._value, self._frequencies[key] = value, before + weight
        if not before + weight:
            del self._frequencies[key]

    def _changing(self, updates: Iterable[tuple[Key, int]]) -> Step:
        table, term, changed = self._frequencies, self.term, dict[Key, int]()
        for key, weight in updates:
            changed[key] = (changed[key] if key in changed else table.get(key, 0)) + weight
        before = map(table.get, changed, repeat(0))
        value = self._value + sum(map(term, changed.values())) - sum(map(term, before))
        gone = [key for key, frequency in changed.items() if not frequency]
        drop: Step = partial(deque, map(table.pop, gone), 0)
        return once(partial(table.update, changed), drop, assign(self, _value=value))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def _counted(chunk: Chunk) -> Iterable[tuple[Key, int]]:
    return Counter(chunk.keys.tolist()).items() if (chunk.weights == 1).all() else chunk.updates()


@register
class ExactF2(ExactSum):
    """F2 from a table of every frequency: the reference that sketches are judged against.

    Examples
    --------
    >>> truth = ExactF2()
    >>> truth.update_many(["a", "b", "a"], [10**9, 1, 1])
    >>> truth.value
    1000000002000000002
    """

    counts = "f2"

    @staticmethod
    def term(frequency: int) -> int:
        return frequency * frequency


@register
class ExactF0(ExactSum):
    """The number of keys whose frequency is not 0."""

    counts = "f0"

    @staticmethod
    def term(frequency: int) -> int:
        return 1 if frequency else 0


@register
class ExactL1(ExactSum):
    """The sum of the absolute frequencies."""

    counts = "l1"

    @staticmethod
    def term(frequency: int) -> int:
        return abs(frequency)


@dataclass(frozen=True)
class ExactTail(Tail):
    """The `Tail` of a base that never errs."""

    fingerprint_bits: int | None = None
    assumptions: tuple[str, ...] = ()
    statistic: str | None = None

    @property
    def growth_range(self) -> tuple[float, float] | None:
        return (1.0, 1e300) if self.statistic in EXACT else None

    def failure(self, accuracy: float) -> float:
        return 0.0

    def sized(self, accuracy: float, failure: float) -> object:
        return "an exact base"


EXACT: dict[str, type[ExactSum]] = {"f0": ExactF0, "f2": ExactF2, "l1": ExactL1}
