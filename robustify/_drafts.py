"""Batches that go in whole or not at all, though they come from an iterator."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import chain
from typing import Any


class Drafting(ABC):
    _count: int

    @property
    def count(self) -> int:
        """The items seen."""
        return self._count

    @abstractmethod
    def _add(self, *piece: Any) -> object:
        """Take in items that have been checked."""

    def _add_all(self, checked: Iterable[tuple[Any, ...]]) -> None:
        """An iterator can go wrong halfway, so it fills a draft.

        Undoing it in place would not do: it could look at the sample, and learn coins to come.
        """
        pieces = iter(checked)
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
