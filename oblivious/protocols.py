"""What a wrapper asks of the estimator that it wraps."""

import datetime as dt
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from ipaddress import IPv4Address, IPv6Address
from typing import Any, Protocol, Self, TypeAlias, runtime_checkable
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

_Number: TypeAlias = int | float | Decimal | Fraction
_Time: TypeAlias = dt.date | dt.time | dt.timedelta
Key: TypeAlias = _Number | str | bytes | _Time | UUID | IPv4Address | IPv6Address | tuple[Any, ...]


@runtime_checkable
class Estimator(Protocol):
    """A streaming estimator that is accurate on a stream fixed in advance.

    Four attributes are optional. `nbytes` is its size, and `weight_limit` the greatest sum of
    absolute weights that it can take. `insert_only` is true if it cannot take deletions, and
    `exact` if it uses no randomness, so that its copies are rightly identical. If `estimate`
    takes a key, wrappers pass point queries on to it.
    """

    def update(self, key: Key, weight: int, /) -> None:
        """Add `weight` to the frequency of `key`."""

    def estimate(self) -> float:
        """The statistic of the updates so far."""


@runtime_checkable
class LinearState(Estimator, Protocol):
    """An estimator whose whole state, apart from its secret, is a vector of counters that add.

    Under one seed, the counters of two streams in sequence are the sum of the counters of each,
    modulo `2 ** counter_bits`. The number of counters never changes.
    """

    @property
    def counter_bits(self) -> int:
        """The width of one counter, from 2 to 64. Counters are signed."""

    def counters(self) -> NDArray[np.int64]:
        """The counters, as a flat array."""

    def add_counters(self, counters: NDArray[np.int64], /) -> None:
        """Add the `counters()` of an estimator that has the same seed."""


@runtime_checkable
class Prototype(Protocol):
    """An estimator that can make others of its own shape.

    If it has an attribute `tail` that is a `Tail`, wrappers over it can be certified.
    """

    def spawn(self, seed: int, /) -> Estimator:
        """An empty estimator with these parameters, whose randomness comes from `seed` alone."""


@runtime_checkable
class Storable(Protocol):
    """What `save` and `load` ask of a class that is registered."""

    def to_record(self) -> dict[str, Any]:
        """All of its state, secrets included, as numbers, text, bytes, arrays and containers."""

    @classmethod
    def from_record(cls, record: dict[str, Any], /) -> Self:
        """It must go on taking every record that an earlier version gave."""


class Tail(ABC):
    """A proved bound on how often one copy errs, on a stream that is fixed in advance."""

    @abstractmethod
    def failure(self, accuracy: float) -> float:
        """Bounds the chance that an estimate is outside `1 ± accuracy` times the truth."""

    @abstractmethod
    def sized(self, accuracy: float, failure: float) -> object:
        """A base of this kind that achieves these, for a message. ValueError if there is none."""

    def log_failure(self, accuracy: float) -> float:
        """The logarithm of `failure`. Override it if that can be below the least float."""
        failure = self.failure(accuracy)
        return min(math.log(failure) * (1 - 1e-15), 0.0) if failure else -math.inf

    @property
    def statistic(self) -> str | None:
        """The name of what is estimated, such as "f2"."""
        return None

    @property
    def fingerprint_bits(self) -> int | None:
        """If `failure` supposes that no two keys share a fingerprint, its length."""
        return None

    @property
    def own_hash_bits(self) -> int | None:
        """If it supposes the same of a hash that each copy has for itself, that one's length."""
        return None

    @property
    def key_limit(self) -> int | None:
        """If `failure` supposes that there are at most so many distinct keys."""
        return None

    @property
    def growth_range(self) -> tuple[float, float] | None:
        """The range of the statistic's values other than 0.

        None unless, without deletions, it never falls and its square root is subadditive.
        """
        return None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What else a certificate must list."""
        if type(self).__module__.partition(".")[0] == "oblivious":
            return ()
        return (f"the bound of {type(self).__name__}, which is not proved in robustify, is right",)


Base: TypeAlias = Prototype | Callable[[int], Estimator]
