"""What the applications share: a reservoir of the certified size, behind their questions."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from oblivious.registry import restore, store
from oblivious.runtime.copying import CopiesWhole
from oblivious.runtime.records import Fields, Record, gather, private
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.guarantee import Guarantee
from robustify.sampling._reservoir import Reservoir
from robustify.sampling._set_systems import OverUniverse, SetSystem


class Summary(CopiesWhole):
    _family = "sampler"
    _stored: ClassVar[Fields] = {}
    """Beyond the reservoir."""

    _margin = 1.0
    """The caller's alpha, over that of the sample."""

    _refuted: str | None = None
    """The assumption that the questions have shown to be false."""

    def __init__(
        self,
        ranges: SetSystem,
        alpha: float,
        beta: float,
        length: int,
        skip_missing: bool,
        seed: Seed,
    ) -> None:
        self._alpha = checks.fraction("alpha", alpha)
        self._reservoir = Reservoir.for_accuracy(
            ranges,
            alpha=self._alpha / self._margin,
            beta=beta,
            length=length,
            skip_missing=skip_missing,
            seed=seed,
        )
        self._cache: tuple[int, NDArray[Any]] | None = None

    @property
    def size(self) -> int:
        """The most items that are kept."""
        return self._reservoir.size

    @property
    def count(self) -> int:
        """The items seen."""
        return self._reservoir.count

    @property
    def missing(self) -> int:
        """The items that `skip_missing` has left out. They are not in `count`."""
        return self._reservoir.missing

    @property
    def sample(self) -> list[Any]:
        """A copy of the items kept. The adversary may see it."""
        return self._reservoir.sample

    @property
    def guarantee(self) -> Guarantee:
        """It covers every answer, however many are asked for, and whenever."""
        proved = replace(self._reservoir.guarantee, alpha=self._alpha)
        if self._refuted is None:
            return proved
        return replace(proved, certified=False, beta=1.0, reason=self._refuted)

    def update(self, item: Any) -> bool:
        """Offer one item, and learn whether it entered the sample."""
        return self._reservoir.update(item)

    def update_many(self, items: Iterable[Any]) -> None:
        """Offer all of these items or, if one is refused, none."""
        self._reservoir.update_many(items)

    def merge(self, other: Self) -> None:
        """Cover both streams. The result is uniform on fixed streams, but not certified."""
        if type(other) is not type(self):
            raise TypeError(f"cannot merge a {type(other).__name__} into {self!r}")
        self._merge(other)

    def _merge(self, other: Self) -> None:
        self._reservoir.merge(other._reservoir)

    def to_record(self) -> Record:
        """Its arguments, its secret and its sample, as plain data."""
        own = gather(self, self._stored | private("alpha refuted"))
        return own | {"sampler": store(self._reservoir)}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        summary = object.__new__(cls)  # The constructor would choose the size anew.
        summary._alpha, summary._refuted = record["alpha"], record.get("refuted")
        summary._reservoir, summary._cache = restore(record["sampler"]), None
        vars(summary).update({path: record[name] for name, path in cls._stored.items()})
        return summary

    def _items(self) -> list[Any]:
        if not self.count:
            raise ValueError(f"{type(self).__name__} has seen no items, so it has no answer")
        return self._reservoir._kept

    def _values(self) -> NDArray[Any]:
        """The sample as an array, which is sorted if its items are single numbers."""
        if self._cache is None or self._cache[0] != self.count:
            ranges = self._reservoir._ranges
            dtype = ranges._universe.dtype if isinstance(ranges, OverUniverse) else None
            values = np.array(self._items(), dtype)
            self._cache = self.count, np.sort(values) if values.ndim == 1 else values
        return self._cache[1]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: size={self.size:,}, {self.count:,} seen>"
