"""Apache DataSketches, the package `datasketches`.

Its sketches cannot be pickled, and Python cannot see their memory. Sizes here are those when full.
"""

import math
import re
from copy import copy
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, Self

import numpy as np

from oblivious.adapters._binding import DistinctCounter, FrequencyCounter, call_each
from oblivious.banks.native import Claim
from oblivious.runtime.jit import Integers
from oblivious.runtime.journal import Step, once

_COUNT_MIN_HEADER = 16  # Then the total weight and the table, as doubles, unless it is empty.


def _library() -> Any:
    return import_module("datasketches")


@dataclass(frozen=True)
class HLL(DistinctCounter):
    lg_k: int
    tgt_type: str

    source = "_datasketches.hll_sketch"
    has_union = True

    @classmethod
    def like(cls, prototype: Any) -> Self:
        return cls(prototype.lg_config_k, prototype.tgt_type.name)

    @property
    def standard_error(self) -> float:
        return 1.04 / math.sqrt(2**self.lg_k)

    def make(self, seed: int) -> Any:
        return _library().hll_sketch(self.lg_k, getattr(_library().tgt_hll_type, self.tgt_type))

    def estimate(self, sketch: Any, *key: Any) -> float:
        return float(sketch.get_estimate())

    def nbytes(self, sketch: Any) -> int:
        return int(sketch.get_max_updatable_serialization_bytes(self.lg_k, sketch.tgt_type))

    def dump(self, sketch: Any) -> bytes:
        return bytes(sketch.serialize_updatable())

    def load(self, state: bytes) -> Any:
        return _library().hll_sketch.deserialize(state)

    def union(self, sketch: Any, other: Any) -> Any:
        union = _library().hll_union(self.lg_k)
        call_each(union.update, (sketch, other))
        return union.get_result(sketch.tgt_type)


@dataclass(frozen=True)
class CPC(DistinctCounter):
    lg_k: int

    source = "_datasketches.cpc_sketch"
    has_union = True

    @classmethod
    def like(cls, prototype: Any) -> Self:
        return cls(prototype.lg_k)

    @property
    def standard_error(self) -> float:
        return 0.7 / math.sqrt(2**self.lg_k)

    def make(self, seed: int) -> Any:
        return _library().cpc_sketch(self.lg_k)

    def estimate(self, sketch: Any, *key: Any) -> float:
        return float(sketch.get_estimate())

    def nbytes(self, sketch: Any) -> int:
        return 3 << self.lg_k - 1  # A byte for each bin, and about half that in a table beside it.

    def dump(self, sketch: Any) -> bytes:
        return bytes(sketch.serialize())

    def load(self, state: bytes) -> Any:
        sketch = _library().cpc_sketch.deserialize(state)
        # DataSketches 5.2.0 restores an empty one so that its later estimates are infinite.
        return self.make(0) if sketch.is_empty() else sketch

    def union(self, sketch: Any, other: Any) -> Any:
        union = _library().cpc_union(self.lg_k)
        call_each(union.update, (sketch, other))
        return self.load(self.dump(union.get_result()))


@dataclass(frozen=True)
class Theta(DistinctCounter):
    lg_k: int
    p: float

    source = "_datasketches.update_theta_sketch"

    @classmethod
    def like(cls, prototype: Any) -> Self:
        # Neither parameter has an accessor. The sampling rate shows once it is not empty.
        (lg_k,) = re.findall(r"lg nominal size\s*: (\d+)", prototype.to_string())
        probe = copy(prototype)
        probe.reset()
        probe.update(0)
        return cls(int(lg_k), probe.theta)

    @property
    def standard_error(self) -> float:
        return 1 / math.sqrt(2**self.lg_k * self.p)

    def make(self, seed: int) -> Any:
        return _library().update_theta_sketch(self.lg_k, self.p)

    def estimate(self, sketch: Any, *key: Any) -> float:
        return float(sketch.get_estimate())

    def nbytes(self, sketch: Any) -> int:
        return 16 << self.lg_k

    def dump(self, sketch: Any) -> bytes:
        raise TypeError(
            "DataSketches cannot restore a Theta sketch that still takes updates: "
            "use oblivious.KMV, which is the same method, or HLL or CPC"
        )

    def load(self, state: bytes) -> Any:
        return self.dump(state)


@dataclass(frozen=True)
class CountMin(FrequencyCounter):
    num_hashes: int
    num_buckets: int

    source = "_datasketches.count_min_sketch"
    counter_bits = 54
    weight_limit = 2**53 - 1  # Its counters are doubles, which are exact so far.

    @classmethod
    def like(cls, prototype: Any) -> Self:
        return cls(prototype.num_hashes, prototype.num_buckets)

    @property
    def claim(self) -> Claim:
        return Claim(math.e / self.num_buckets, math.exp(-self.num_hashes), of_total_weight=True)

    def make(self, seed: int) -> Any:
        return _library().count_min_sketch(self.num_hashes, self.num_buckets)

    def estimate(self, sketch: Any, *key: Any) -> float:
        return float(sketch.get_estimate(*key))

    def nbytes(self, sketch: Any) -> int:
        return 8 * self.num_hashes * (self.num_buckets + 1)

    def counters(self, sketch: Any) -> Integers:
        if sketch.is_empty():
            return np.zeros(self.num_hashes * self.num_buckets, np.int64)
        return np.frombuffer(sketch.serialize(), "<f8", offset=_COUNT_MIN_HEADER + 8).astype("i8")

    def adding(self, sketch: Any, counters: Integers) -> Step:
        donor = self.make(0)
        donor.update(0)
        weight = np.abs(counters.reshape(self.num_hashes, -1)).sum(axis=1).max()
        body = np.append(weight, counters).astype("<f8").tobytes()
        return once(partial(sketch.merge, self.load(donor.serialize()[:_COUNT_MIN_HEADER] + body)))

    def dump(self, sketch: Any) -> bytes:
        return bytes(sketch.serialize())

    def load(self, state: bytes) -> Any:
        return _library().count_min_sketch.deserialize(state)
