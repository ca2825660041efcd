"""River's sketches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, Self

import numpy as np

from oblivious.adapters._binding import DistinctCounter, FrequencyCounter, as_text
from oblivious.banks.native import Claim
from oblivious.runtime.jit import Integers, Words
from oblivious.runtime.journal import Step, once, unrepeatable


@dataclass(frozen=True)
class NUnique(DistinctCounter):
    error_rate: float

    source = "river.NUnique"
    has_union = True

    @classmethod
    def like(cls, prototype: Any) -> Self:
        return cls(float(prototype.error_rate))

    @property
    def standard_error(self) -> float:
        return self.error_rate

    def make(self, seed: int) -> Any:
        # Older releases have it among the statistics.
        kind = getattr(import_module("river.sketch"), "NUnique", None)
        return (kind or import_module("river.stats").NUnique)(self.error_rate, seed=0)

    def keys(self, hashes: Words) -> Sequence[Any]:
        return as_text(hashes)  # It takes nothing else.

    def estimate(self, sketch: Any, *key: Any) -> float:
        return float(sketch.get())

    def nbytes(self, sketch: Any) -> int:
        return 8 * len(sketch.buckets)

    def union(self, sketch: Any, other: Any) -> Any:
        return self.load(bytes(map(max, sketch.buckets, other.buckets)))

    def dump(self, sketch: Any) -> bytes:
        return bytes(sketch.buckets)

    def load(self, state: bytes) -> Any:
        sketch = self.make(0)
        sketch.buckets = np.frombuffer(state, np.uint8).reshape(len(sketch.buckets)).tolist()
        return sketch


@dataclass(frozen=True)
class Counter(FrequencyCounter):
    """It hashes with Python's `hash()`, which for integers is the same in every process."""

    epsilon: float
    delta: float

    source = "river.Counter"
    counter_bits = 32
    weight_limit = 2**31 - 1

    @classmethod
    def like(cls, prototype: Any) -> Self:
        return cls(float(prototype.epsilon), float(prototype.delta))

    @property
    def claim(self) -> Claim:
        # Its rows differ only by a mask, so at a width that is a power of 2 they collide alike.
        width = math.ceil(math.e / self.epsilon)
        beta = self.delta if width & (width - 1) else 1 / math.e
        return Claim(self.epsilon, beta, of_total_weight=True)

    def make(self, seed: int) -> Any:
        return import_module("river.sketch").Counter(self.epsilon, self.delta, seed=0)

    def feeding(self, sketch: Any, hashes: Words, weights: Integers) -> Step:
        if len(hashes) > 1:  # An update takes so long that it pays to add up the repeats.
            hashes, places = np.unique(hashes, return_inverse=True)
            weights = np.bincount(places, weights).astype(np.int64)  # Exact, below 2 ** 31.
        return unrepeatable(super().feeding(sketch, hashes, weights))

    def estimate(self, sketch: Any, *key: Any) -> float:
        return float(sketch[key[0]])

    def nbytes(self, sketch: Any) -> int:
        return int(sketch._cms.nbytes)

    def counters(self, sketch: Any) -> Integers:
        return np.ravel(sketch._cms).astype(np.int64)

    def adding(self, sketch: Any, counters: Integers) -> Step:
        table = sketch._cms
        return once(partial(np.add, table, counters.reshape(table.shape), out=table))

    def dump(self, sketch: Any) -> bytes:
        return self.counters(sketch).astype("<i8").tobytes()

    def load(self, state: bytes) -> Any:
        sketch = self.make(0)
        self.adding(sketch, np.frombuffer(state, "<i8"))()
        return sketch
