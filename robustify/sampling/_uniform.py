"""What Bernoulli samples and reservoirs share: skipping ahead, and their certificate."""

import copy
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import starmap
from typing import Any, Self

from oblivious.registry import store
from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.journal import Steps, assign
from oblivious.runtime.records import Record
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from proofs.arithmetic.search import least
from robustify._items.frames import Layout, joined, layout_of
from robustify._items.missing import gaps, is_gap, refuse_gaps
from robustify._items.reading import owned, pieces, without
from robustify.core.certifier import ONE_INSTANCE
from robustify.core.coins import Coins
from robustify.guarantee import Guarantee, shown
from robustify.sampling._sampler import Sampler
from robustify.sampling._schedule import Schedule
from robustify.sampling._set_systems import SetSystem, Subsets

_ALPHA_STEPS = 10_000


@dataclass
class Draft:
    count: int
    schedule: Schedule
    quiet_until: int
    layout: Layout | None
    missing: int = 0
    """In this batch."""
    appended: list[Any] = field(default_factory=list)
    replaced: dict[int, Any] = field(default_factory=dict)
    """By slot, which may be one of the `appended`."""


class UniformSampler(Sampler[Draft]):
    def __init__(
        self,
        ranges: SetSystem | None,
        alpha: float | None,
        beta: float,
        continuous: bool,
        seed: Seed,
        skip_missing: bool,
        *,
        marks: int = 1,
    ) -> None:
        super().__init__(seed, skip_missing)
        self._ranges = Subsets() if ranges is None else checked_ranges(ranges)
        self._alpha = None if alpha is None else checks.fraction("alpha", alpha)
        self._beta = checks.fraction("beta", beta)
        self._continuous = bool(continuous)
        self._schedule = Schedule(self._secret.child("schedule"), marks)
        self._kept: list[Any] = []
        self._quiet_until = 0  # No item before this one will be sampled.

    @property
    def sample(self) -> list[Any]:
        """A copy of the items kept. The adversary may see it."""
        return owned(self._kept)

    @property
    def guarantee(self) -> Guarantee:
        """Here `alpha` is additive. If none was given, it is the least that can be proved."""
        alpha = self._alpha or self._least_alpha()
        beta, reason = 1.0, self._obstacle()
        if reason is None and (beta := self._failure(alpha)) > self._beta:
            reason = (
                f"at alpha = {alpha:g} the proved beta is {shown(beta)}, above "
                f"{self._beta:g}: {self._remedy(alpha)}"
            )
        assumptions = (
            f"only the shares of {self._ranges} are asked for, with alpha as an additive error",
            self._coverage(),
            "the adversary sees the sample, but not the seed, the memory or a checkpoint",
            ONE_INSTANCE,
            "SHAKE-256 and BLAKE2b act as random functions",
        )
        return Guarantee(reason is None, alpha, beta, assumptions, reason)

    def update(self, item: Any) -> bool:
        """Offer one item, and learn whether it entered the sample."""
        if self._skip_missing and is_gap(item, cells=self._ranges._reads_cells):
            self._missing += 1
            return False
        try:
            item = self._ranges._one(item)
        except (TypeError, ValueError):
            refuse_gaps("an item", [item])
            raise
        if self._count < self._quiet_until:
            self._count += 1
            return False
        return self._add_one(item)

    def update_many(self, items: Iterable[Any]) -> None:
        """Offer all of these items or, if one is refused, none. An array's items are its rows."""
        draft, count = self._draft(), self._count
        draft.layout = joined(draft.layout, layout_of(items))
        for checked in self._checked(draft, items, self._ranges._many):
            self._add(draft, checked)
        self._adopt(draft, count)

    def _checked(self, draft: Draft, items: Any, check: Callable[[Any], Any]) -> Iterator[Any]:
        """What `check` makes of each piece, less the items that are skipped."""
        for piece in pieces("items", items):
            present = piece
            if self._skip_missing:
                present = without(piece, gaps(piece, cells=self._ranges._reads_cells))
                draft.missing += len(piece) - len(present)
                if not len(present):
                    continue
            try:
                checked = check(present)
            except (TypeError, ValueError):
                refuse_gaps("an item", present)
                raise
            yield checked

    def to_record(self) -> Record:
        span = self._schedule.start if self._schedule._stop else None
        return super().to_record() | {
            "ranges": store(self._ranges),
            "kept": self.sample,
            "span": span,
        }

    def _resume(self, record: Record) -> None:
        self._kept = owned(record["kept"])
        if record["span"] is not None:
            self._schedule.draw(record["span"], self._chances)

    def _add_one(self, item: Any) -> bool:
        return self._add_all([([item],)])

    def _draft(self) -> Draft:
        return Draft(self._count, copy.copy(self._schedule), self._quiet_until, self._layout)

    def _adopting(self, draft: Draft) -> Steps:
        yield partial(self._kept.extend, draft.appended)
        yield partial(deque, starmap(self._kept.__setitem__, draft.replaced.items()), 0)
        yield assign(
            self,
            _count=draft.count,
            _quiet_until=draft.quiet_until,
            _schedule=draft.schedule,
            _layout=draft.layout,
            _missing=self._missing + draft.missing,
        )

    def _merging(self, other: Self, coins: Coins) -> Steps:
        yield assign(self, _kept=self._merged(other, coins), _quiet_until=0)

    @abstractmethod
    def _merged(self, other: Self, coins: Coins) -> list[Any]: ...

    @abstractmethod
    def _chances(self, start: int, offsets: Integers) -> Floats: ...

    @abstractmethod
    def _failure(self, alpha: float) -> float: ...

    @abstractmethod
    def _coverage(self) -> str:
        """The assumption that says at which times the sample is right."""

    @abstractmethod
    def _remedy(self, alpha: float) -> str: ...

    def _obstacle(self) -> str | None:
        if len(self._origins) > 1:
            return "a merged sample is uniform on fixed streams, but nothing is proved beyond that"
        return None

    def _least_alpha(self) -> float:
        def enough(steps: int) -> bool:
            return self._failure(steps / _ALPHA_STEPS) <= self._beta

        return (least(enough, limit=_ALPHA_STEPS - 1) or _ALPHA_STEPS - 1) / _ALPHA_STEPS


def checked_ranges(ranges: object) -> SetSystem:
    if not isinstance(ranges, SetSystem):
        raise TypeError(f"ranges must be a set system, such as Prefixes('int64'), not {ranges!r}")
    return ranges
