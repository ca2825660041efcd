"""Any class with `update` and `estimate` can be wrapped, through a function of a seed."""

import hashlib
import heapq

from oblivious import Key
from robustify import RobustInterruptions


class DistinctCount:
    """Keeps the smallest hashes. All its randomness comes from the seed, so copies differ."""

    insert_only = True

    def __init__(self, seed: int, size: int = 2048) -> None:
        self._salt, self._size = seed.to_bytes(8), size
        self._hashes: set[int] = set()

    def update(self, key: Key, weight: int) -> None:
        if weight:
            digest = hashlib.blake2b(repr(key).encode(), key=self._salt, digest_size=8).digest()
            self._hashes.add(int.from_bytes(digest))
        if len(self._hashes) > 2 * self._size:
            self._hashes = set(heapq.nsmallest(self._size, self._hashes))

    def estimate(self) -> float:
        if len(self._hashes) < self._size:
            return len(self._hashes)
        return (self._size - 1) * 2**64 / sorted(self._hashes)[self._size - 1]


visitors = RobustInterruptions(DistinctCount, interruptions=2, alpha=0.2)
visitors.update_many(f"visitor {number % 20_000}" for number in range(50_000))
print(f"{visitors.estimate():,.0f} (exactly {20_000:,})")
