"""What all samplers share: batches that go in whole or not at all, and the rules for merging."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, Self

from oblivious._secret import Secret, Seed
from robustify._coins import Coins


class Sampler(ABC):
    def __init__(self, seed: Seed) -> None:
        self._secret = Secret.from_seed(seed).child("sampler")
        self._count = 0
        # Names for the coins of this sampler, and of all that were merged into it.
        self._origins = {self._secret.child("origin").material[:16]}

    @property
    def count(self) -> int:
        """The items seen."""
        return self._count

    @property
    @abstractmethod
    def sample(self) -> list[Any]:
        """A new list of the items kept. The adversary may see it."""

    def merge(self, other: Self) -> None:
        """Become a sample of both streams. The two must be configured alike, with other seeds."""
        if type(other) is not type(self):
            raise TypeError(f"cannot merge a {type(other).__name__} into {self!r}")
        if other._shape() != self._shape():
            raise ValueError(f"cannot merge {other!r} into {self!r}: they are configured unalike")
        if not self._origins.isdisjoint(other._origins):
            raise ValueError(
                "cannot merge samplers that share their coins: give each its own seed, or none, "
                "and merge each only once"
            )
        self._merge(other, Coins(self._secret.child("merge", len(self._origins))))
        self._count += other._count
        self._origins |= other._origins

    @abstractmethod
    def _shape(self) -> tuple[Any, ...]:
        """What must be equal for a merge."""

    @abstractmethod
    def _merge(self, other: Self, coins: Coins) -> None: ...

    @abstractmethod
    def _add(self, *piece: Any) -> object:
        """Take in items that have been checked."""

    def _add_all(self, checked: Iterable[tuple[Any, ...]]) -> None:
        """An iterator can go wrong halfway, so it fills a draft.

        Undoing it in place would not do: it could look at the sample, and learn coins to come.
        """
        pieces: Iterator[tuple[Any, ...]] = iter(checked)
        first, second = next(pieces, None), next(pieces, None)
        if first is None:
            return
        if second is None:
            self._add(*first)
            return
        draft, count = copy.copy(self), self._count
        vars(draft).update(self._snapshot())
        for piece in chain((first, second), pieces):
            draft._add(*piece)
        if self._count != count:
            raise RuntimeError("the sampler was updated while it read this batch")
        vars(self).update(vars(draft))

    def _snapshot(self) -> dict[str, Any]:
        return {name: copy.copy(value) for name, value in vars(self).items()}
