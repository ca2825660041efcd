"""The exact answer, in memory that grows with the number of distinct keys."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from oblivious._ingest.batch import Batch
from oblivious._ingest.scalars import canonical_key, canonical_weight
from oblivious._secret import Seed
from oblivious.protocols import Key

__all__ = ["ExactF2"]


class ExactF2:
    """F2 from a table of every frequency: the reference that sketches are judged against.

    Examples
    --------
    >>> truth = ExactF2()
    >>> truth.update_many(["a", "b", "a"], [10**9, 1, 1])
    >>> truth.value
    1000000002000000002
    """

    def __init__(self) -> None:
        self._frequencies: dict[Key, int] = {}
        self._value = 0

    @property
    def value(self) -> int:
        """F2, without the rounding of a float."""
        return self._value

    @property
    def nbytes(self) -> int:
        table = self._frequencies
        return sum(map(sys.getsizeof, (table, *table, *table.values())))

    def update(self, key: Key, weight: int = 1) -> None:
        self._add(canonical_key(key), canonical_weight(weight))

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        with Batch(keys, weights) as batch:
            for key, weight in batch.updates():
                self._add(key, weight)

    def estimate(self) -> float:
        return float(self._value)

    def spawn(self, seed: Seed) -> Self:
        """An empty table. There is nothing for `seed` to decide."""
        return type(self)()

    def _add(self, key: Key, weight: int) -> None:
        before = self._frequencies.get(key, 0)
        self._value += weight * (2 * before + weight)
        if before + weight:
            self._frequencies[key] = before + weight
        elif before:
            del self._frequencies[key]

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


@dataclass(frozen=True)
class ExactTail:
    """The `Tail` of a base that never errs."""

    fingerprint_bits: int | None = None
    key_limit = None
    assumptions: tuple[str, ...] = ()
    growth_range = 1.0, 1e300

    def failure(self, accuracy: float) -> float:
        return 0.0

    def sized(self, accuracy: float, failure: float) -> object:
        return ExactF2()
