"""Batches that go in whole or not at all, whatever fails and whenever a signal strikes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from oblivious.runtime.copying import CopiesWhole
from oblivious.runtime.journal import Step, Steps, atomically

_Draft = TypeVar("_Draft")


class Drafting(CopiesWhole, ABC, Generic[_Draft]):
    """What a batch would change is collected in a draft, which then goes in at one stroke.

    To undo changes would not do: an iterator could look at the sample, and learn coins to come.
    """

    _count: int

    @property
    def count(self) -> int:
        """The items seen. After an interruption, it tells whether a batch went in."""
        return self._count

    def _add_all(self, checked: Iterable[tuple[Any, ...]]) -> bool:
        """Whether any item entered."""
        draft, count, entered = self._draft(), self._count, False
        for piece in checked:
            entered |= self._add(draft, *piece)
        self._adopt(draft, count)
        return entered

    def _adopt(self, draft: _Draft, count: int, *also: Step) -> None:
        """`count` is as it was when the draft was begun. `also` goes in at the same stroke."""
        if self._count != count:
            raise RuntimeError("the sampler was updated while it read this batch")
        atomically(*self._adopting(draft), *also)

    @abstractmethod
    def _draft(self) -> _Draft:
        """It must not take time in proportion to the items held."""

    @abstractmethod
    def _add(self, draft: _Draft, *piece: Any) -> bool:
        """Take in items that have been checked, and say whether any entered."""

    @abstractmethod
    def _adopting(self, draft: _Draft) -> Steps:
        """Calls that are fit for `atomically`."""
