"""A subset with probability in proportion to the product of its weights.

It keeps a sample of each size j, and the sum e_j of those products over all subsets of that size.
A new item of weight w adds w * e_(j-1) to e_j, and with that share of the new sum the sample of
size j becomes the one of size j - 1 and the item. So a sample lasts while e_j grows by a factor f
with probability 1 / f, and one coin says at which sum it will next change. Sums are logarithms.
"""

import math
from functools import partial
from typing import Any, Self

import numpy as np

from oblivious.runtime.copying import OwnsArrays
from oblivious.runtime.jit import Floats, Integers, kernel, read_only
from oblivious.runtime.journal import Step, Steps, assign
from oblivious.runtime.records import Record, gather, public, scatter
from robustify._items.coin_stream import CoinStream
from robustify._items.reading import own, take
from robustify.core.coins import Coins

_SPARE_COINS = 1024
_STORED = public("log_sums changes_at members items seen")


class Product(OwnsArrays):
    def __init__(self, size: int) -> None:
        self.log_sums = np.array([0.0, *[-np.inf] * size])
        self.changes_at = np.full(size + 1, -np.inf)
        # Row j begins with the positions in the stream of the sample of size j.
        self.members = np.full((size + 1, size), -1)
        self.items: dict[int, Any] = {}
        self.seen = 0
        self.spare: Integers | None = None
        """The `members` again, for a draft to borrow and write to."""

    @staticmethod
    def nbytes(size: int) -> int:
        return 16 * size * (size + 1)

    def sample(self) -> list[Any]:
        """In the order of arrival."""
        size = int(np.isfinite(self.log_sums).sum()) - 1
        return [self.items[position] for position in self.members[size, :size].tolist()]

    def draft(self) -> "ProductDraft":
        spare, self.spare = self.spare, None  # Only after a failure must it be made anew.
        return ProductDraft(self, self.members.copy() if spare is None else spare)

    def merging(self, other: Self, coins: Coins) -> Step:
        log_sums, members = self.log_sums.copy(), self.members.copy()
        for size in range(1, len(members)):
            splits = self.log_sums[: size + 1] + other.log_sums[size::-1]
            log_sums[size] = np.logaddexp.reduce(splits)
            if np.isfinite(log_sums[size]):
                shares = np.exp(splits - log_sums[size]).tolist()
                (own,) = coins.choices(range(size + 1), shares)
                members[size, :own] = self.members[own, :own]
                members[size, own:size] = other.members[size - own, : size - own] + self.seen
        theirs = {position + self.seen: item for position, item in other.items.items()}
        return assign(
            self,
            log_sums=log_sums,
            changes_at=log_sums - np.log([coins.random() for _ in log_sums]),
            members=members,
            items=_still_held(self.items | theirs, members),
            seen=self.seen + other.seen,
            spare=None,
        )

    def to_record(self) -> Record:
        return gather(self, _STORED) | {"items": own(self.items)}

    def fill(self, record: Record) -> None:
        scatter(self, _STORED, record)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "spare": None}


class ProductDraft:
    def __init__(self, owner: Product, members: Integers) -> None:
        self._owner, self._members, self._seen = owner, members, owner.seen
        self._log_sums, self._changes_at = owner.log_sums.copy(), owner.changes_at.copy()
        self._items: dict[int, Any] = {}

    def add(self, items: Any, weights: Floats, coins: CoinStream) -> bool:
        members, start, before = self._members, 0, coins.position
        size = len(members) - 1
        while start < len(weights):
            uniforms = coins.upcoming(size + min(size * (len(weights) - 1), _SPARE_COINS))
            state = self._log_sums, self._changes_at, members, self._seen
            start, used = _advance(*state, read_only(weights), start, uniforms)
            coins.spend(used)
        first, self._seen = self._seen, self._seen + len(weights)
        if coins.position == before:
            return False
        # An item is the last member of each sample that it enters, so one alone is easy to find.
        candidates = members.diagonal(-1) if len(weights) == 1 else members
        new = np.unique(candidates[candidates >= first])
        self._items.update(zip(new.tolist(), take(items, new - first), strict=True))
        if len(self._items) > members.size:
            self._items = _still_held(self._items, members)
        return bool(members[np.isfinite(self._log_sums).sum() - 1].max() >= first)

    def adopting(self) -> Steps:
        owner, members = self._owner, self._members
        if self._items:
            changed = np.flatnonzero(members.diagonal(-1) >= owner.seen) + 1
            yield partial(owner.members.__setitem__, changed, members[changed])
        if len(owner.items) + len(self._items) > members.size:
            yield assign(owner, items=_still_held(owner.items | self._items, members))
        else:
            yield partial(owner.items.update, self._items)
        yield assign(owner, log_sums=self._log_sums, changes_at=self._changes_at)
        yield assign(owner, seen=self._seen, spare=members)


def _still_held(items: dict[int, Any], members: Integers) -> dict[int, Any]:
    return {place: items[place] for place in np.unique(members).tolist() if place in items}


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
