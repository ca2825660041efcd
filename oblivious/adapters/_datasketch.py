"""The package `datasketch`. The secret hash takes the place of its `hashfunc`, which is public."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Self

import numpy as np

from oblivious.adapters._binding import DistinctCounter
from oblivious.runtime.jit import Words


@dataclass(frozen=True)
class HyperLogLog(DistinctCounter):
    p: int

    source = "datasketch.HyperLogLog"
    hash_bits = 32
    has_union = True

    @classmethod
    def like(cls, prototype: Any) -> Self:
        return cls(prototype.p)

    @property
    def standard_error(self) -> float:
        return 1.04 / math.sqrt(2**self.p)

    def make(self, seed: int) -> Any:
        module, name = self.source.split(".")
        return getattr(import_module(module), name)(p=self.p, hashfunc=int)

    def keys(self, hashes: Words) -> Sequence[Any]:
        return (hashes >> np.uint64(64 - self.hash_bits)).data

    def estimate(self, sketch: Any, *key: Any) -> float:
        # It warns when its estimate is in a certain range, which would tell of a hidden copy.
        with warnings.catch_warnings(action="ignore"):
            return float(sketch.count())

    def nbytes(self, sketch: Any) -> int:
        return int(sketch.reg.nbytes)

    def union(self, sketch: Any, other: Any) -> Any:
        return self.load(np.maximum(sketch.reg, other.reg).astype(np.int8).tobytes())

    def dump(self, sketch: Any) -> bytes:
        return bytes(sketch.reg.astype(np.int8))

    def load(self, state: bytes) -> Any:
        sketch = self.make(0)
        sketch.reg[:] = np.frombuffer(state, np.int8)
        return sketch


class HyperLogLogPlusPlus(HyperLogLog):
    source = "datasketch.HyperLogLogPlusPlus"
    hash_bits = 64
