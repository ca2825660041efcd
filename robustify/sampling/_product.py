"""A subset with probability in proportion to the product of its weights.

It keeps a sample of each size j, and the sum e_j of those products over all subsets of that size.
A new item of weight w adds w * e_(j-1) to e_j, and with that share of the new sum the sample of
size j becomes the one of size j - 1 and the item. So a sample lasts while e_j grows by a factor f
with probability 1 / f, and one coin says at which sum it will next change. Sums are logarithms.
"""

import math
from typing import Any, Self

import numpy as np

from oblivious._jit import Floats, Integers, kernel, read_only
from oblivious._unpickling import OwnsArrays
from robustify._coin_stream import CoinStream
from robustify._coins import Coins
from robustify._items import take

_SPARE_COINS = 1024


class Product(OwnsArrays):
    def __init__(self, size: int) -> None:
        self.log_sums = np.array([0.0, *[-np.inf] * size])
        self.changes_at = np.full(size + 1, -np.inf)
        # Row j begins with the positions in the stream of the sample of size j.
        self.members = np.full((size + 1, size), -1)
        self.items: dict[int, Any] = {}
        self.seen = 0

    @staticmethod
    def nbytes(size: int) -> int:
        return 16 * size * (size + 1)

    def sample(self) -> list[Any]:
        """In the order of arrival."""
        size = int(np.isfinite(self.log_sums).sum()) - 1
        return [self.items[position] for position in self.members[size, :size].tolist()]

    def add(self, items: Any, weights: Floats, coins: CoinStream) -> bool:
        size, start, before = len(self.members) - 1, 0, coins.position
        while start < len(weights):
            uniforms = coins.upcoming(size + min(size * (len(weights) - 1), _SPARE_COINS))
            state = self.log_sums, self.changes_at, self.members, self.seen
            start, used = _advance(*state, read_only(weights), start, uniforms)
            coins.spend(used)
        first, self.seen = self.seen, self.seen + len(weights)
        if coins.position == before:
            return False
        # An item is the last member of each sample that it enters, so one alone is easy to find.
        candidates = self.members.diagonal(-1) if len(weights) == 1 else self.members
        new = np.unique(candidates[candidates >= first])
        self.items.update(zip(new.tolist(), take(items, new - first), strict=True))
        if len(self.items) > self.members.size:
            self._forget()
        return bool(self.members[np.isfinite(self.log_sums).sum() - 1].max() >= first)

    def merge(self, other: Self, coins: Coins) -> None:
        log_sums, members = self.log_sums.copy(), self.members.copy()
        for size in range(1, len(members)):
            splits = self.log_sums[: size + 1] + other.log_sums[size::-1]
            log_sums[size] = np.logaddexp.reduce(splits)
            if np.isfinite(log_sums[size]):
                shares = np.exp(splits - log_sums[size]).tolist()
                (own,) = coins.choices(range(size + 1), shares)
                members[size, :own] = self.members[own, :own]
                members[size, own:size] = other.members[size - own, : size - own] + self.seen
        self.changes_at = log_sums - np.log([coins.random() for _ in log_sums])
        self.items |= {position + self.seen: item for position, item in other.items.items()}
        self.log_sums, self.members, self.seen = log_sums, members, self.seen + other.seen
        self._forget()

    def _forget(self) -> None:
        held = np.unique(self.members[self.members >= 0]).tolist()
        self.items = {position: self.items[position] for position in held}


@kernel
def _advance(
    log_sums: Floats,
    changes_at: Floats,
    members: Integers,
    seen: int,
    weights: Floats,
    start: int,
    uniforms: Floats,
) -> tuple[int, int]:
    """Until the weights or the coins run out: how far it got, and the coins used."""
    used = 0
    for index in range(start, len(weights)):
        if used + len(log_sums) - 1 > len(uniforms):
            return index, used
        if weights[index] == 0:
            continue
        log_weight = math.log(weights[index])
        for size in range(len(log_sums) - 1, 0, -1):
            log_sums[size] = np.logaddexp(log_sums[size], log_weight + log_sums[size - 1])
            if log_sums[size] > changes_at[size]:
                for place in range(size - 1):
                    members[size, place] = members[size - 1, place]
                members[size, size - 1] = seen + index
                changes_at[size] = log_sums[size] - math.log(uniforms[used])
                used += 1
    return len(weights), used
