"""Self-weighted online importance sampling."""

import math
from dataclasses import asdict
from typing import Any, Self

import numpy as np

from oblivious import register
from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.records import Record, gather, private, scatter
from oblivious.runtime.secret import Seed
from proofs import coresets
from proofs.arithmetic import checks
from proofs.arithmetic.tails import sum_up
from robustify._items.coin_stream import CoinStream
from robustify.coresets._coreset import Coreset
from robustify.coresets._problem import Held, Problem, exact_chances
from robustify.coresets._stores import Pile, Pool, Reducing, Tree, TreePlan
from robustify.guarantee import Guarantee, shown

# A certified tree has room for what is accepted while the stream grows by e to this power.
_TREE_GROWTH = 100
# Sampling then adds about a sixteenth to the variance that the size allows. More only takes longer.
_OVERSAMPLING = 8
_LEAST_WINDOW, _MOST_WINDOW = 256, 2**14
_PROGRESS = private("accepted renewed_at early_renewals") | {"coins": "_coins.position"}


@register
class OnlineSampler(Coreset):
    """Keeps or drops each item as it arrives, by its importance beside those kept so far.

    Parameters
    ----------
    problem
        `Sums()`, `Cuts(...)`, `Rows(...)` or your own.
    alpha, beta
        Every cost is within `1 ± alpha` at all times, except with probability `beta`.
    amplification
        An item's chance is this times its importance. By default the least that is certified, or
        one that suits `size`.
    merge_reduce
        Pass what is accepted to a certified `MergeReduce`, which may drop it later.
    size
        Hold at most so many items, by reducing them together. That is not certified. A size below
        5 times the problem's `dimension` may be passed, since no important item is dropped.
    seed
        Makes the coins repeatable, and so not secret.
    """

    _changing = "_store", "_coins", "_watch"
    _accepted_elsewhere = 0

    def __init__(
        self,
        problem: Problem,
        *,
        alpha: float,
        beta: float = 0.01,
        amplification: float | None = None,
        merge_reduce: bool = False,
        size: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(problem, alpha, beta, seed)
        size = None if size is None else checks.count("size", size)
        self._reduces = bool(merge_reduce) or size is not None
        if amplification is None and size:
            amplification = _OVERSAMPLING * max(size / problem.dimension, 4)
        elif amplification is None:
            amplification = self._certified_amplification()
        elif checks.real("amplification", amplification) < 1:
            raise ValueError(f"amplification must be at least 1, not {amplification}")
        self._amplification = float(amplification)
        self._store = self._new_store(size)
        self._coins = CoinStream(self._secret.child("coins"))
        self._watch = problem._watch()
        self._bound = problem.bound(*self._store.contents(), None)
        self._accepted = self._renewed_at = self._early_renewals = 0

    @property
    def amplification(self) -> float:
        return self._amplification

    @property
    def accepted(self) -> int:
        """The arrivals that won their coin, whatever became of them."""
        return self._accepted + self._accepted_elsewhere

    @property
    def guarantee(self) -> Guarantee:
        """It covers every query, at all times."""
        beta, reason = 1.0, self._watch.obstacle(self._bound)
        if isinstance(self._store, Reducing):
            reason = reason or self._store.obstacle()
        if reason is None and (queries := self._proved_queries()):
            alpha, _ = self._own_target()
            beta = coresets.failure(
                queries, amplification=self._amplification, alpha=alpha, inflation=1 + self._alpha
            )
            if isinstance(self._store, Tree):
                beta = sum_up(beta, self._store.plan.failure(queries, alpha))
            if beta > self._beta:
                reason = (
                    f"at alpha = {self._alpha:g} the proved beta is {shown(beta)}, above "
                    f"{self._beta:g}: amplification={self._certified_amplification():,} would do"
                )
        return self._verdict(beta, reason, *self._watch.assumptions)

    def update(self, item: Any, weight: float = 1.0) -> bool:
        """Offer one item, and learn whether it was accepted."""
        return self._add_one(item, weight)

    def to_record(self) -> Record:
        record = super().to_record()
        record["options"]["amplification"] = self._amplification
        bound: Any = self._bound
        watch = gather(self._watch, self._watch.stored)
        return record | {
            "progress": gather(self, _PROGRESS),
            "accepted_elsewhere": self._accepted_elsewhere,
            "watch": watch,
            "bound": asdict(bound),
        }

    def _start(self, problem: Problem, seed: Any, record: Record) -> None:
        shape = {"size": record["store"].get("size"), "merge_reduce": "plan" in record["store"]}
        OnlineSampler.__init__(self, problem, **record["options"], **shape, seed=seed)
        scatter(self, _PROGRESS, record["progress"])
        scatter(self._watch, self._watch.stored, record["watch"])
        self._bound = problem._bound_from(record["bound"])
        self._accepted_elsewhere = record.get("accepted_elsewhere", 0)

    @property
    def _is_sized(self) -> bool:
        return isinstance(self._store, Pool)

    def _absorb(self, other: Self) -> None:
        super()._absorb(other)
        self._accepted_elsewhere += other.accepted
        if self._is_sized:
            self._renew()

    def _take(self, items: Any, weights: Floats) -> bool:
        start, window, before = 0, _LEAST_WINDOW, self._accepted
        while start < len(weights):
            decided = self._decide(items[start : start + window], weights[start : start + window])
            start, window = start + decided, min(max(2 * decided, _LEAST_WINDOW), _MOST_WINDOW)
        return self._accepted > before

    def _decide(self, items: Any, weights: Floats) -> int:
        """As many as the present bound is to serve. Each takes one coin, however they came."""
        if isinstance(self._store, Pool) and self._store.exact:
            return self._keep_all(self._store, items, weights)
        shares = np.fmin(self._bound.shares(items, weights), 1e100)
        chances = exact_chances(shares / (1 + shares), self._amplification)
        kept = np.flatnonzero(self._coins.upcoming(len(weights)) < chances)
        due = self._period() - (self._accepted - self._renewed_at)
        if len(surprises := np.flatnonzero(shares[kept[:due]] > 1)):
            allowance = 4 * self._problem._eagerness * (self._renewed_at + 1).bit_length()
            if self._early_renewals >= allowance:
                surprises = surprises[self._problem._outdates(self._bound, items[kept[surprises]])]
            if len(surprises):
                due, self._early_renewals = int(surprises[0]) + 1, self._early_renewals + 1
        kept = kept[:due]
        decided = int(kept[-1]) + 1 if len(kept) == due else len(weights)
        self._watch.see(items[:decided], weights[:decided], chances[:decided], self._bound)
        self._settle(items, weights, chances[:decided], kept)
        if len(kept) == due:
            self._renew()
        return decided

    def _keep_all(self, pool: Pool, items: Any, weights: Floats) -> int:
        """But for those that never cost anything."""
        items, weights = items[: pool.room], weights[: pool.room]
        chances = np.sign(self._bound.shares(items, weights))
        self._watch.see(items, weights, chances, self._bound)
        self._settle(items, weights, chances, np.flatnonzero(chances))
        if not pool.exact:
            self._renew()
        return len(weights)

    def _settle(self, items: Any, weights: Floats, chances: Floats, kept: Integers) -> None:
        """There is a chance for each item that has been decided."""
        if len(kept):
            self._store.add(Held(items[kept], weights[kept] / chances[kept], self._count + kept))
            self._accepted += len(kept)
        self._coins.spend(len(chances))
        self._count += len(chances)

    def _neglected(self) -> float:
        return max(super()._neglected(), self._watch.neglected)

    def _renew(self) -> None:
        bound = None
        if isinstance(self._store, Pile):
            added = self._store.latest(self._accepted - self._renewed_at)
            bound = self._problem._extended(self._bound, added)
        self._bound = bound or self._problem.bound(*self._store.contents(), self._bound)
        self._renewed_at = self._accepted

    def _period(self) -> int:
        """The acceptances from one bound to the next."""
        steady = self._amplification * self._problem.dimension / self._problem._renewals
        return math.ceil(min(steady, max(self._renewed_at, self._amplification), 2**62))

    def _own_target(self) -> tuple[float, float]:
        """A store that reduces gets as much of alpha and of beta."""
        if self._reduces:
            return math.expm1(math.log1p(self._alpha) / 2), self._beta / 2
        return self._alpha, self._beta

    def _certified_amplification(self) -> int:
        queries = self._queries_to_size_by("an amplification or a size")
        alpha, beta = self._own_target()
        return coresets.amplification(queries, alpha=alpha, beta=beta, inflation=1 + self._alpha)

    def _new_store(self, size: int | None) -> Pile | Reducing:
        if not self._reduces:
            return Pile(self._problem)
        coins = CoinStream(self._secret.child("tree"))
        if size is not None:
            return Pool(self._problem, size, coins)
        queries = self._queries_to_size_by("a size")
        length = _TREE_GROWTH * self._amplification * self._problem.dimension
        plan = TreePlan.certified(self._problem, queries, *self._own_target(), length)
        return Tree(self._problem, plan, coins)
