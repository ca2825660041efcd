"""Batches that go in whole or not at all, though they come from an iterator."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any


class Drafting(ABC):
    _count: int
    _always_drafts = False
    """Whether one piece takes many steps, between which the state is not whole."""

    @property
    def count(self) -> int:
        """The items seen."""
        return self._count

    @abstractmethod
    def _add(self, *piece: Any) -> object:
        """Take in items that have been checked."""

    def _add_all(self, checked: Iterable[tuple[Any, ...]]) -> None:
        """An iterator can go wrong halfway, and Ctrl-C can strike, so it fills a draft.

        Undoing it in place would not do: it could look at the sample, and learn coins to come.
        """
        pieces = iter(checked)
        start = list(islice(pieces, 2))
        if len(start) == 1 and not self._always_drafts:
            self._add(*start[0])
            return
        draft, count = object.__new__(type(self)), self._count
        vars(draft).update(self._snapshot())
        for piece in chain(start, pieces):
            draft._add(*piece)
        if self._count != count:
            raise RuntimeError("the sampler was updated while it read this batch")
        vars(self).update(vars(draft))

    def _snapshot(self) -> dict[str, Any]:
        return {name: copy.copy(value) for name, value in vars(self).items()}
