"""The sum of numbers that are not negative: the problem with one query."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from oblivious import register
from oblivious.runtime.jit import Floats
from oblivious.runtime.records import Record
from oblivious.runtime.secret import Seed
from proofs.coresets import FiniteQueries
from robustify._items.reals import checked_weights
from robustify.coresets._online import OnlineSampler
from robustify.coresets._problem import Problem, never_zero
from robustify.coresets._watch import GrowthWatch


@dataclass(frozen=True)
class SumBound:
    total: float

    def shares(self, items: Floats, weights: Floats) -> Floats:
        masses = items * weights
        with np.errstate(all="ignore"):
            return never_zero(masses / self.total, masses > 0)


@register
class Sums(Problem):
    """The query is `None`. The sum may reach `growth` times the first positive item."""

    _eagerness = 1
    _stored_options: ClassVar = {"growth": "_proof.growth"}

    def __init__(self, *, growth: float = 1e18) -> None:
        self._proof = FiniteQueries(log_count=0, growth=growth)

    def checked(self, items: Any) -> Floats:
        return checked_weights(items, "an item")

    def costs(self, items: Floats, query: None = None) -> Floats:
        return items

    def bound(self, items: Floats, weights: Floats, previous: Any | None) -> SumBound:
        return SumBound(float((items * weights).sum()))

    def _check_size(self, items: Floats, weights: Floats) -> None:
        super()._check_size(items, weights)
        with np.errstate(over="ignore", under="ignore"):
            masses = (items * weights)[(items > 0) & (weights > 0)]
        if len(masses) and not 1e-300 <= masses.min() <= masses.max() <= 1e250:
            raise ValueError("an item times its weight must be 0, or from 1e-300 to 1e250")

    def _bound_from(self, record: Record) -> SumBound:
        return SumBound(**record)

    def _queries(self) -> FiniteQueries:
        return self._proof

    def _watch(self) -> GrowthWatch:
        return GrowthWatch(self._proof.growth, self.costs, first=True)


@register
class ImportanceSum(OnlineSampler):
    """A weighted sample whose sum is within `1 ± alpha` of the stream's, at all times.

    A running sum is exact and smaller, so this is for those who want the items too. The sum may
    reach `growth` times the first positive item. For other parameters, see `OnlineSampler`.

    Examples
    --------
    >>> total = ImportanceSum(alpha=0.1, seed=1)
    >>> total.update_many(np.ones(1_000_000))
    >>> round(total.estimate(), -5), total.stored < 30_000, total.guarantee.certified
    (1000000.0, True, True)
    """

    def __init__(
        self,
        alpha: float,
        *,
        beta: float = 0.01,
        growth: float = 1e18,
        amplification: float | None = None,
        seed: Seed = None,
    ) -> None:
        problem = Sums(growth=growth)
        super().__init__(problem, alpha=alpha, beta=beta, amplification=amplification, seed=seed)

    def estimate(self) -> float:
        return self.cost(None)
