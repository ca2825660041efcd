"""What the online sampler and merge-and-reduce share: checks, answers, and the certificate."""

import copy
from abc import abstractmethod
from collections.abc import Iterable
from functools import partial
from typing import Any, Self

from oblivious.registry import restore, store
from oblivious.runtime.jit import Floats
from oblivious.runtime.journal import Steps
from oblivious.runtime.records import Record, gather, private
from oblivious.runtime.secret import Secret, Seed
from proofs.arithmetic import checks
from proofs.coresets import Queries
from robustify._items.drafts import Drafting
from robustify._items.reading import paired
from robustify._items.reals import checked_weights
from robustify.core.certifier import ONE_INSTANCE
from robustify.coresets._problem import Problem
from robustify.coresets._stores import Pile, Reducing, Tree
from robustify.guarantee import Guarantee

_NOT_PROVED = "nothing is proved about a problem of your own"


class Coreset(Drafting[Any]):
    _family = "coreset"
    _store: Pile | Reducing
    _changing: tuple[str, ...] = ("_store",)
    _refuted: str | None = None
    """The assumption that a query has shown to be false."""
    _rounded = False
    """Whether an item may have lost digits on its way to floats."""

    def __init__(self, problem: Problem, alpha: float, beta: float, seed: Seed) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a Problem, such as Rows(dim=8), not {problem!r}")
        self._problem = problem
        self._alpha, self._beta = checks.fraction("alpha", alpha), checks.fraction("beta", beta)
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
        if (self._rounded or self._neglected()) and self._refuted is None:
            self._refuted = self._problem._refutation(items, weights, query)
        return self._problem._total(items, weights, query)

    def update_many(self, items: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Offer all of these items or, if one is refused, none. An array's items are its rows."""
        self._add_all(self._checked(*piece) for piece in paired(items, weights))

    def to_record(self) -> Record:
        """Its arguments, its secret and its items, as plain data."""
        return gather(self, private("count refuted rounded")) | {
            "problem": store(self._problem),
            "options": gather(self, private("alpha beta")),
            "secret": self._seed.material,
            "store": self._store.to_record(),
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        coreset = object.__new__(cls)  # A subclass's constructor would make the problem anew.
        coreset._start(restore(record["problem"]), Secret(record["secret"]), record)
        coreset._count, coreset._refuted = record["count"], record.get("refuted")
        coreset._rounded = record.get("rounded", False)
        coreset._store.fill(record["store"])
        return coreset

    @abstractmethod
    def _start(self, problem: Problem, seed: Any, record: Record) -> None:
        """With an empty store of the right kind. A stored plan takes the place of its own."""

    def _add_one(self, item: Any, weight: float) -> bool:
        return self._add_all([self._checked([item], checked_weights([weight]))])

    def _draft(self) -> Self:
        """Stores share their arrays, which are never written to."""
        draft = object.__new__(type(self))
        vars(draft).update(vars(self), **{x: copy.copy(vars(self)[x]) for x in self._changing})
        return draft

    def _add(self, draft: Self, *piece: Any) -> bool:
        return draft._take(*piece)

    def _adopting(self, draft: Self) -> Steps:
        # A query may have been asked meanwhile, by the batch's iterator.
        yield partial(
            vars(self).update, vars(draft), _refuted=self._refuted, _rounded=self._rounded
        )

    @abstractmethod
    def _take(self, items: Any, weights: Floats) -> bool:
        """In place, so only for a draft. Whether any was accepted."""

    def _checked(self, items: Any, weights: Floats) -> tuple[Any, Floats]:
        batch = self._problem.checked(items)
        self._problem._check_size(batch, weights)
        self._rounded = self._rounded or self._problem._rounds(items, batch)
        return batch, weights

    def _neglected(self) -> float:
        return self._store.neglected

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
        if doubt := self._problem._doubt(self._neglected()) or self._refuted:
            beta, reason = 1.0, doubt
        if self._proved_queries() is None:
            beta, reason = 1.0, _NOT_PROVED
        assumptions += (
            *self._problem._arithmetic,
            "the adversary sees the coreset, but not the seed, the memory or a checkpoint",
            ONE_INSTANCE,
            "SHAKE-256 and BLAKE2b act as random functions",
        )
        return Guarantee(reason is None, self._alpha, beta, assumptions, reason)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.stored:,} held of {self._count:,} seen>"
