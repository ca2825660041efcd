"""What the online sampler and merge-and-reduce share: checks, answers, and the certificate."""

import copy
from collections.abc import Iterable
from typing import Any

from oblivious._jit import Floats
from oblivious._secret import Secret, Seed
from proofs import _checks
from proofs.coresets import Queries
from robustify._drafts import Drafting
from robustify._items import paired
from robustify._reals import checked_weights
from robustify.coresets._problem import Problem
from robustify.coresets._stores import Pile, Reducing, Tree
from robustify.guarantee import Guarantee

_NOT_PROVED = "nothing is proved about a problem of your own"


class Coreset(Drafting):
    _store: Pile | Reducing
    _always_drafts = True
    _changing: tuple[str, ...] = ("_store",)

    def __init__(self, problem: Problem, alpha: float, beta: float, seed: Seed) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a Problem, such as Rows(dim=8), not {problem!r}")
        self._problem = problem
        self._alpha, self._beta = _checks.fraction("alpha", alpha), _checks.fraction("beta", beta)
        self._seed = Secret.from_seed(seed)
        self._secret = self._seed.child("coreset")
        self._count = 0

    @property
    def stored(self) -> int:
        """The items held now."""
        return len(self._store)

    @property
    def items(self) -> Any:
        """A copy of the items held, as they arrived. The adversary may see it."""
        return self._problem._public(self._store.contents().items)

    @property
    def weights(self) -> Floats:
        """One for each of the `items`. The adversary may see them."""
        return self._store.contents().weights.copy()

    def cost(self, query: Any) -> float:
        """An estimate of the whole stream's."""
        items, weights = self._store.contents()
        return self._problem._total(items, weights, query)

    def update_many(self, items: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Offer all of these items or, if one is refused, none. An array's items are its rows."""
        self._add_all(self._checked(*piece) for piece in paired(items, weights))

    def _add_one(self, item: Any, weight: float) -> None:
        self._add_all([self._checked([item], checked_weights([weight]))])

    def _snapshot(self) -> dict[str, Any]:
        return vars(self) | {name: copy.copy(getattr(self, name)) for name in self._changing}

    def _checked(self, items: Any, weights: Floats) -> tuple[Any, Floats]:
        batch = self._problem.checked(items)
        self._problem._check_size(batch, weights)
        return batch, weights

    def _proved_queries(self) -> Queries | None:
        """A subclass may have changed what the proof is about."""
        own = "_queries" in vars(type(self._problem))
        return self._problem._queries() if own else None

    def _queries_to_size_by(self, alternative: str) -> Queries:
        if (queries := self._proved_queries()) is None:
            raise ValueError(f"{_NOT_PROVED}, so give it {alternative}")
        return queries

    def _verdict(self, beta: float, reason: str | None, *assumptions: str) -> Guarantee:
        if isinstance(self._store, Tree):
            assumptions += (f"the tree stays within {self._store.plan.levels} level(s)",)
        if self._proved_queries() is None:
            beta, reason = 1.0, _NOT_PROVED
        assumptions += (
            *self._problem._arithmetic,
            "the adversary sees the coreset, but not the seed, the memory or a checkpoint",
            "no saved or copied state is resumed twice",
            "SHAKE-256 and BLAKE2b act as random functions",
        )
        return Guarantee(reason is None, self._alpha, beta, assumptions, reason)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.stored:,} held of {self._count:,} seen>"
