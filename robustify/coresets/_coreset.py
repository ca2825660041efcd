"""What the online sampler and merge-and-reduce share: checks, answers, and the certificate."""

import copy
from abc import abstractmethod
from collections.abc import Iterable
from functools import partial
from typing import Any, Self

import numpy as np

from oblivious.registry import restore, store
from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.journal import Steps, atomically
from oblivious.runtime.records import Record, gather, private
from oblivious.runtime.secret import Secret, Seed
from proofs.arithmetic import checks
from proofs.coresets import Queries
from robustify._items.drafts import Drafting
from robustify._items.reals import checked_weights
from robustify.core.certifier import ONE_INSTANCE
from robustify.coresets._annex import Annex
from robustify.coresets._problem import UNKNOWN, Held, Problem, joined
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
    _annex: Annex | None = None
    _origins: frozenset[bytes] = frozenset()
    """A mark of the coins of each coreset that is part of this one."""

    def __init__(self, problem: Problem, alpha: float, beta: float, seed: Seed) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a Problem, such as Rows(dim=8), not {problem!r}")
        self._problem = problem
        self._alpha, self._beta = checks.fraction("alpha", alpha), checks.fraction("beta", beta)
        self._seed = Secret.from_seed(seed)
        self._secret = self._seed.child("coreset")
        self._origins = frozenset({self._seed.child("origin").material})
        self._count = 0

    @property
    def stored(self) -> int:
        """The items held now."""
        return len(self._store) + (len(self._annex.pile) if self._annex else 0)

    @property
    def items(self) -> Any:
        """A copy of the items held, as they arrived. The adversary may see it."""
        return self._problem._public(self._held().items)

    @property
    def weights(self) -> Floats:
        """One for each of the `items`. The adversary may see them."""
        return self._held().weights.copy()

    @property
    def positions(self) -> Integers:
        """Where each of the `items` came in the stream, from 0. For edges added up, the first."""
        positions = self._held().positions
        if (positions == UNKNOWN).any():
            raise ValueError(
                "the positions are not known: some items were saved by a version that kept none, "
                "or came out of a reduce of your own"
            )
        return positions.copy()

    def cost(self, query: Any) -> float:
        """An estimate of the whole stream's."""
        items, weights, _ = self._held()
        if (self._rounded or self._neglected()) and self._refuted is None:
            self._refuted = self._problem._refutation(items, weights, query)
        return self._problem._total(items, weights, query)

    def update_many(self, items: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Offer all of these items or, if one is refused, none. An array's items are its rows."""
        self._add_all(self._checked(*piece) for piece in self._problem._pieces(items, weights))

    def merge(self, other: Self) -> None:
        """Take in a coreset of another stream, as if that stream came now. `other` is unchanged.

        Both need the same problem and alpha, and different seeds. Their betas add up. So do their
        sizes, unless this one has a `size`.
        """
        self._check_partner(other)
        draft = self._draft()
        draft._absorb(other)
        atomically(partial(vars(self).update, vars(draft)))

    def to_record(self) -> Record:
        """Its arguments, its secret and its items, as plain data."""
        return gather(self, private("count refuted rounded")) | {
            "problem": store(self._problem),
            "options": gather(self, private("alpha beta")),
            "secret": self._seed.material,
            "store": self._store.to_record(),
            "origins": sorted(self._origins),
            "annex": self._annex and self._annex.to_record(),
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        coreset = object.__new__(cls)  # A subclass's constructor would make the problem anew.
        coreset._start(restore(record["problem"]), Secret(record["secret"]), record)
        coreset._count, coreset._refuted = record["count"], record.get("refuted")
        coreset._rounded = record.get("rounded", False)
        coreset._store.fill(record["store"])
        coreset._origins = frozenset(record.get("origins", coreset._origins))
        if record.get("annex"):
            coreset._annex = Annex.from_record(coreset._problem, record["annex"])
        return coreset

    @property
    @abstractmethod
    def guarantee(self) -> Guarantee: ...

    @property
    @abstractmethod
    def _is_sized(self) -> bool: ...

    def _held(self) -> Held:
        if self._annex is None or not len(self._annex.pile):
            return self._store.held()
        held = joined(self._problem, [self._store.held(), self._annex.pile.held()])
        return held.at(np.argsort(held.positions, kind="stable"))

    def _check_partner(self, other: Self) -> None:
        if type(other) is not type(self):
            raise TypeError(f"cannot merge a {type(other).__name__} into a {type(self).__name__}")
        if not self._problem._matches(other._problem) or self._alpha != other._alpha:
            raise ValueError("coresets can be merged only if their problems and alphas are equal")
        if self._origins & other._origins:
            raise ValueError(
                "these coresets share their coins: give each its own seed, and merge it only once"
            )

    def _absorb(self, other: Self) -> None:
        """In place, so only for a draft."""
        part = other._held()
        shifted = np.where(part.positions == UNKNOWN, UNKNOWN, part.positions + self._count)
        part = part._replace(positions=shifted)
        if self._is_sized:
            self._store.add(part)
            part = joined(self._problem, [])
        annex = self._annex or Annex(Pile(self._problem))
        self._annex = annex.with_part(part, other.guarantee, other._neglected())
        self._count += other._count
        self._origins = self._origins | other._origins
        self._rounded = self._rounded or other._rounded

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
        return max(self._store.neglected, self._annex.neglected if self._annex else 0.0)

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
            ONE_INSTANCE,
            "SHAKE-256 and BLAKE2b act as random functions",
        )
        return self._overall(Guarantee(reason is None, self._alpha, beta, assumptions, reason))

    def _overall(self, own: Guarantee) -> Guarantee:
        whole = self._annex.added_to(own) if self._annex else own
        if doubt := self._problem._doubt(self._neglected()) or self._refuted:
            return Guarantee(False, self._alpha, 1.0, whole.assumptions, doubt)
        return whole

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.stored:,} held of {self._count:,} seen>"
