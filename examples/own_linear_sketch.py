"""`RobustAdvice` over a linear sketch of your own: a CountSketch, which answers point queries."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from oblivious import Key
from robustify import RobustAdvice
from robustify.advice import SQLiteLog

WIDTH = 64


class CountSketch:
    counter_bits = 32

    def __init__(self, seed: int) -> None:
        self._salt = seed.to_bytes(8)
        self._counters = np.zeros(WIDTH, np.int64)

    def update(self, key: Key, weight: int) -> None:
        bucket, sign = self._place(key)
        self._counters[bucket] += sign * weight

    def estimate(self, key: Key | None = None) -> float:
        """The frequency of `key`, or else F2."""
        if key is None:
            return float(np.square(self._counters, dtype=float).sum())
        bucket, sign = self._place(key)
        return float(sign * self._counters[bucket])

    def counters(self) -> NDArray[np.int64]:
        return self._counters.copy()

    def add_counters(self, counters: NDArray[np.int64]) -> None:
        self._counters += counters

    def _place(self, key: Key) -> tuple[int, int]:
        digest = hashlib.blake2b(repr(key).encode(), key=self._salt, digest_size=2).digest()
        return digest[0] % WIDTH, 1 if digest[1] % 2 else -1


with SQLiteLog(":memory:") as log:
    counts = RobustAdvice(
        CountSketch, copies=101, alpha=0.2, eta=5, advice=log, bits_per_advice=2**16
    )
    for step in range(100):
        counts.update_many(["popular", f"rare {step}"], [10, 1])
        answer = counts.estimate("popular")
    print(f"{answer:,.0f} (exactly {1000:,}), after {counts.budget.epochs}")
    print(f"{counts.estimate():,.0f} (exactly {1000**2 + 100:,})")
