"""A class with its own method names and a fixed hash, adapted by `wrap` and checked."""

import hashlib
import math

from oblivious import check_estimator, wrap
from robustify import RobustMedian


class LinearCounter:
    def __init__(self, bits: int = 2**14) -> None:
        self._bits, self._set = bits, set[int]()

    def add(self, item: bytes) -> None:
        self._set.add(int.from_bytes(hashlib.sha256(item).digest()[:8]) % self._bits)

    def count(self) -> float:
        return -self._bits * math.log1p(-len(self._set) / self._bits)


base = wrap(LinearCounter, update="add", estimate="count", statistic="f0")
for check, result in check_estimator(base, alpha=0.05).items():
    print(f"{check}: {result}")

visitors = RobustMedian(base, copies=41, alpha=0.2, max_queries=10)
visitors.update_many(f"visitor {number % 2000}" for number in range(5000))
print(f"{visitors.estimate():,.0f} (exactly {2000:,})")
