"""A coreset of coresets, in memory that hardly grows."""

from typing import Any

import numpy as np

from oblivious import register
from oblivious.runtime.jit import Floats
from oblivious.runtime.records import Record
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify._items.coin_stream import CoinStream
from robustify.coresets._coreset import Coreset
from robustify.coresets._problem import Held, Problem
from robustify.coresets._stores import Tree, TreePlan
from robustify.guarantee import Guarantee


@register
class MergeReduce(Coreset):
    """Collects items in blocks, and reduces two blocks to one with fresh coins, in a binary tree.

    Unlike `OnlineSampler` it may drop an item that it once held, and it reads every item again and
    again. `OnlineSampler(..., size=)` is faster, and more accurate at one size.

    Parameters
    ----------
    problem
        `Sums()`, `Cuts(...)`, `Rows(...)` or your own. Their bounds on the stream are not needed.
    alpha, beta
        Every cost is within `1 ± alpha` at all times, except with probability `beta`.
    size
        Hold about so many items, however long the stream. That is not certified.
    length
        With no `size`, the items that the guarantee covers at the least.
    seed
        Makes the coins repeatable, and so not secret.

    Examples
    --------
    >>> from robustify.coresets import Sums
    >>> tree = MergeReduce(Sums(), alpha=0.1, size=1000, seed=1)
    >>> tree.update_many([1.0] * 100_000)
    >>> round(tree.cost(None), -5), tree.stored < 1200
    (100000.0, True)
    """

    _store: Tree

    def __init__(
        self,
        problem: Problem,
        *,
        alpha: float,
        beta: float = 0.01,
        size: int | None = None,
        length: int = 10**12,
        seed: Seed = None,
    ) -> None:
        super().__init__(problem, alpha, beta, seed)
        length = checks.count("length", length, most=2**64)
        if size is None:
            queries = self._queries_to_size_by("a size")
            plan = TreePlan.certified(problem, queries, self._alpha, self._beta, length)
        else:
            plan = TreePlan(checks.count("size", size))
        self._store = Tree(problem, plan, CoinStream(self._secret.child("tree")))

    @property
    def guarantee(self) -> Guarantee:
        """It covers every query, at all times."""
        reason, queries = self._store.obstacle(), self._proved_queries()
        beta = 1.0 if reason or not queries else self._store.plan.failure(queries, self._alpha)
        return self._verdict(beta, reason)

    def update(self, item: Any, weight: float = 1.0) -> None:
        self._add_one(item, weight)

    @property
    def _is_sized(self) -> bool:
        return self._store.plan.size is not None

    def _start(self, problem: Problem, seed: Any, record: Record) -> None:
        MergeReduce.__init__(self, problem, **record["options"], size=1, seed=seed)

    def _take(self, items: Any, weights: Floats) -> bool:
        self._store.add(Held(items, weights, self._count + np.arange(len(weights))))
        self._count += len(weights)
        return True
