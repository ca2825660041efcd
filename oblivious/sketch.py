"""One built-in sketch, as a user holds it: a bank of a single copy."""

from collections.abc import Iterable
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from oblivious.banks.design import Design
from oblivious.protocols import Key
from oblivious.runtime.copying import CopiesWhole
from oblivious.runtime.memory import require_memory
from oblivious.runtime.secret import Seed, as_copy_seed

_Shape = TypeVar("_Shape", bound=Design)


class Sketch(CopiesWhole, Generic[_Shape]):
    def __init__(self, shape: _Shape, seed: Seed) -> None:
        require_memory(shape.nbytes(1), str(shape), lambda: "use a smaller sketch")
        self._shape = shape
        self._seed = as_copy_seed(seed) if shape.fingerprint_bits else as_copy_seed(seed).apart()
        self._bank = shape.bank([self._seed], insert_only=False)

    @property
    def weight_limit(self) -> int:
        """The most that the stream's absolute weights may add up to."""
        return self._shape.weight_limit

    @property
    def total_weight(self) -> int:
        """What they add up to so far. After an interruption, it tells whether a batch went in."""
        self._bank.finish()
        return self.weight_limit - self._bank.room

    @property
    def nbytes(self) -> int:
        """State, keys and buffer."""
        return self._bank.nbytes

    def update(self, key: Key, weight: int = 1) -> None:
        """Add `weight` to the frequency of `key`. A negative weight deletes."""
        push = self._bank.push
        if not push(key, weight):
            self._bank.update(key, weight)

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Apply all of these updates or, if one is refused, none."""
        self._bank.update_many(keys, weights)

    def estimate(self) -> float:
        return float(self._bank.estimates(0, 1)[0])

    def clear(self) -> None:
        """Start a new window under the same keys, so that windows can be merged."""
        self._bank.clear()

    def merge(self, other: Self) -> None:
        """Add the stream of `other`, which must have the same shape and the same seed."""
        if not isinstance(other, Sketch):
            raise TypeError(f"cannot merge a {type(other).__name__} into {self!r}")
        if other._shape != self._shape:
            raise ValueError(f"cannot merge {other!r} into {self!r}: their shapes differ")
        if other._seed.own.material != self._seed.own.material:
            raise ValueError("cannot merge sketches whose keys differ: give both the same seed")
        self._add(other._bank.counters(0, 1), self._weight_of(other))

    def spawn(self, seed: Seed) -> Self:
        """An empty sketch of this shape."""
        make: Any = type(self)
        twin: Self = make(**self._shape.options, seed=seed)
        return twin

    def _add(self, state: NDArray[np.int64], total_weight: int) -> None:
        bank = self._bank
        bank.admit(total_weight, deletes=False)
        bank.run([*bank.charging(total_weight), *bank.adding(0, state.reshape(1, -1))])

    def _weight_of(self, other: Self) -> int:
        """What a merge counts against `weight_limit`. A union has no counter to overflow."""
        return 0

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self._shape).partition('(')[2]}"


class LinearSketch(Sketch[_Shape]):
    @property
    def counter_bits(self) -> int:
        return self._bank.counter_bits or 0

    def counters(self) -> NDArray[np.int64]:
        """A flat copy of the counters, row after row. They reveal the keys: keep them secret."""
        return self._bank.counters(0, 1).reshape(-1)

    def add_counters(self, counters: NDArray[np.int64]) -> None:
        """Add the `counters()` of a sketch that has the same shape and the same seed."""
        counters = np.asarray(counters)
        length = (self._shape.state_bits or 0) // self.counter_bits
        if counters.dtype.kind != "i" or counters.shape != (length,):
            raise ValueError(f"counters must be a flat array of {length:,} integers")
        self._add(counters.astype(np.int64), self._weight_behind(counters))

    def _weight_of(self, other: Self) -> int:
        return other.total_weight

    def _weight_behind(self, counters: NDArray[np.int64]) -> int:
        """What to count against `weight_limit`, for the stream that produced these."""
        raise NotImplementedError
