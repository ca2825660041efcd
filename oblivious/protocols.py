"""What a wrapper asks of the estimator that it wraps."""

from collections.abc import Callable
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Key: TypeAlias = int | str | bytes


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
    """An estimator whose whole state, apart from its keys, is a vector of counters that add.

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
    """An estimator that can make others of its own shape."""

    def spawn(self, seed: int, /) -> Estimator:
        """An empty estimator with these parameters, whose randomness comes from `seed` alone."""


Base: TypeAlias = Prototype | Callable[[int], Estimator]
