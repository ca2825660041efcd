"""Subspace embeddings: the rows of a matrix, under every vector's p-th power cost."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np

from oblivious import register
from oblivious.runtime.jit import Floats
from oblivious.runtime.memory import require_memory
from oblivious.runtime.records import Record, private, public
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from proofs.coresets import Subspace
from robustify._items.reals import finite_floats
from robustify.coresets._barrier import ASSUMPTION, BarrierRule
from robustify.coresets._directions import directions
from robustify.coresets._lewis import RowBound, row_bound, with_more_squares
from robustify.coresets._online import OnlineSampler
from robustify.coresets._problem import Problem, Weighted
from robustify.coresets._span import ROUNDING, SLIGHTEST, TOLERANCE, span_of
from robustify.coresets._sparse import dense_pieces, is_sparse, with_dense_rows
from robustify.coresets._watch import Watch
from robustify.guarantee import Guarantee

_ABOUT_FLOATS = (
    "the rows are what float64 makes of them",
    f"no query depends on the part of a row, under {TOLERANCE:g} of its length, by which it "
    "misses the span of others",
)


@register
class Rows(Problem):
    """An item and a query are vectors, and cost `|item . query| ** p`. See `RowSampler`."""

    _arithmetic = ("floating point gets importances right to 0.1%", *_ABOUT_FLOATS)

    _stored_options = private("dim p") | {"condition": "_proof.condition"}

    def __init__(self, dim: int, *, p: float = 2, condition: float = 1e6) -> None:
        self._proof = Subspace(dim=dim, p=p, condition=condition)
        self._dim, self._p = int(dim), float(p)
        require_memory(64 * self._dim**2, f"rows of {dim:,} numbers", lambda: "use fewer columns")
        self.dimension = math.exp(min(max(1, self._p / 2) * math.log(dim), 40))
        self._eagerness = self._dim

    def checked(self, items: Any) -> Floats:
        rows = finite_floats("an entry", with_dense_rows(items))
        if len(rows) and rows.shape[1:] != (self._dim,):
            found = rows.shape[1] if rows.ndim == 2 else f"the shape {rows.shape[1:]}"
            raise ValueError(f"a row must have {self._dim} number(s), not {found}")
        return rows.reshape(len(rows), self._dim)

    def costs(self, items: Floats, query: Any) -> Floats:
        costs: Floats = np.abs(items @ self.checked([query])[0]) ** self._p
        return costs

    def bound(self, items: Floats, weights: Floats, previous: RowBound | None) -> RowBound:
        return row_bound(items, weights, self._p, previous)

    def _pieces(self, items: Any, weights: Any) -> Iterator[tuple[Any, Floats]]:
        return (dense_pieces if is_sparse(items) else super()._pieces)(items, weights)

    def _total(self, items: Floats, weights: Floats, query: Any) -> float:
        with np.errstate(all="ignore"):
            costs = self.costs(items, query)
            if 1e-290 < costs.max(initial=0) < 1e290 and weights.max(initial=0) < 1e20:
                return float(costs @ weights)
            # A cost may be beyond floats though its product with the weight is not.
            (rows, powers), (vector, power) = map(_scaled, (items, self.checked([query])))
            logs = self._p * (np.log(np.abs(rows @ vector[0])) + (powers + power) * math.log(2))
            return float(np.exp(logs + np.log(weights)).sum())

    def _rounds(self, items: Any, checked: Floats) -> bool:
        are_floats = isinstance(items, np.ndarray) and items.dtype == float
        return not are_floats and bool(np.abs(checked).max(initial=0) >= 2**53)

    def _neglects(self, items: Floats) -> float:
        return span_of(items)[0].neglects(items)

    def _doubt(self, neglected: float) -> str | None:
        if neglected <= ROUNDING:
            return None
        return (
            f"some columns are dependent but for {neglected:.1g} of a row, a condition that "
            "floats cannot follow: subtract their common part, or drop one"
        )

    def _refutation(self, items: Floats, weights: Floats, query: Any) -> str | None:
        (units, log_lengths), ((unit,), _) = map(directions, (items, self.checked([query])))
        with np.errstate(all="ignore"):
            log_masses = np.log(weights) + self._p * log_lengths
            cost, without_signs = (
                np.logaddexp.reduce(log_masses + self._p * np.log(sizes))
                for sizes in (np.abs(units @ unit), np.abs(units) @ np.abs(unit))
            )
        if not cost < without_signs + self._p * math.log(TOLERANCE):
            return None
        return (
            "a query has cancelled the columns down to their last digits, which were taken for "
            "rounding: subtract their common part before sampling"
        )

    def _outdates(self, bound: RowBound, items: Floats) -> Any:
        return bound.span.excludes(items, directions(items)[0])

    def _extended(self, previous: RowBound, added: Weighted) -> RowBound | None:
        return with_more_squares(previous, *added) if self._p == 2 else None

    def _bound_from(self, record: Record) -> RowBound:
        return RowBound.from_record(record)

    def _queries(self) -> Subspace:
        return self._proof

    def _watch(self) -> "ConditionWatch":
        return ConditionWatch(self._proof)


def _scaled(rows: Floats) -> tuple[Floats, Any]:
    """By powers of 2, which round nothing, so that what cancels exactly still does."""
    powers = np.frexp(np.abs(rows).max(axis=1))[1]
    return np.ldexp(rows, -powers[:, None]), powers


class ConditionWatch(Watch):
    """The measure is defined in proofs/coresets.md. It matters only where a coin is tossed."""

    stored = public("log_total log_worst neglected")

    def __init__(self, proof: Subspace) -> None:
        self._proof = proof
        self.assumptions = (f"the condition number stays within {proof.condition:g}",)
        self.log_total = self.log_worst = -math.inf

    def see(self, items: Floats, weights: Floats, chances: Floats, bound: RowBound) -> None:
        _, log_lengths = directions(items)
        with np.errstate(divide="ignore"):
            log_masses = np.log(weights) + self._proof.p * log_lengths
        tossed = np.flatnonzero((chances > 0) & (chances < 1))
        split = int(tossed[-1]) + 1 if len(tossed) else 0
        self._count(log_masses[:split])
        if split:
            self.log_worst = max(self.log_worst, self._log_condition(bound))
        if split and bound.span.normals.size:
            self.neglected = max(self.neglected, bound.span.neglects(items[tossed]))
        self._count(log_masses[split:])

    def obstacle(self, bound: RowBound) -> str | None:
        log_condition = max(self.log_worst, self._log_condition(bound))
        if log_condition <= math.log(self._proof.condition):
            return None
        reached = f"{math.exp(log_condition):.3g}" if log_condition < 700 else "more than 1e300"
        return (
            f"the condition number has reached {reached}, which is past "
            f"condition={self._proof.condition:g}: scale the columns alike, or raise that"
        )

    def _count(self, log_masses: Floats) -> None:
        if (top := float(log_masses.max(initial=-math.inf))) > -math.inf:
            added = top + math.log(np.exp(log_masses - top).sum())
            self.log_total = float(np.logaddexp(self.log_total, added))

    def _log_condition(self, bound: RowBound) -> float:
        return self.log_total / self._proof.p - bound.log_least_stretch - self._proof.log_spread


@register
class RowSampler(OnlineSampler):
    """Rows B of a matrix A, such that `|Bx| ** p` is within `1 ± alpha` of `|Ax| ** p`, always.

    That holds for every x, in the p-norm; but columns that are dependent to 11 digits count as
    dependent. For a regression, make the target one more column. Rows may be scipy's sparse ones.

    Parameters
    ----------
    dim
        The numbers in a row.
    p
        Any positive number. The rows kept grow as `dim ** (p / 2)` once it is above 2.
    method
        `"barrier"`, for p = 2, keeps far fewer rows, cannot fail, and knows its `error`. It needs
        no `beta` or `condition`, and takes no `amplification`, `merge_reduce` or `size`.
    condition
        The most that the guarantee allows for the matrix's condition number. Its cost is slight.
    alpha, beta, amplification, merge_reduce, size, seed
        See `OnlineSampler`.

    Examples
    --------
    >>> rows = RowSampler(dim=2, alpha=0.25, seed=1)
    >>> rows.update_many([[1, 0]] * 100_000 + [[0, 3]])
    >>> rows.cost([0, 1]), len(rows.matrix()) < 10_000
    (9.0, True)
    """

    _problem: Rows
    _bound: RowBound
    _rule: BarrierRule | None = None

    def __init__(
        self,
        dim: int,
        *,
        p: float = 2,
        alpha: float,
        beta: float = 0.01,
        condition: float = 1e6,
        amplification: float | None = None,
        merge_reduce: bool = False,
        size: int | None = None,
        seed: Seed = None,
        method: Literal["importance", "barrier"] = "importance",
    ) -> None:
        if method not in ("importance", "barrier"):
            raise ValueError(f"method must be 'importance' or 'barrier', not {method!r}")
        if method == "barrier":
            if p != 2 or amplification is not None or merge_reduce or size is not None:
                raise ValueError(
                    "method='barrier' is for p=2, and takes no amplification, merge_reduce or size"
                )
            # What the rule comes to while the coreset has no error.
            amplification = 4 / max(checks.fraction("alpha", alpha), 1e-100) ** 2
        super().__init__(
            Rows(dim, p=p, condition=condition),
            alpha=alpha,
            beta=beta,
            amplification=amplification,
            merge_reduce=merge_reduce,
            size=size,
            seed=seed,
        )
        if method == "barrier":
            self._rule = BarrierRule.start(self._problem._dim, self._alpha)

    @property
    def error(self) -> float | None:
        """The greatest relative error of any query now. Only `method="barrier"` knows it.

        Where floats cannot follow the rows' condition, it is an upper bound. It leaves out a query
        that cancels columns which agree to 11 digits: `cost` withdraws the certificate for one.
        """
        return self._rule.error(self._held().weighted) if self._rule else None

    @property
    def guarantee(self) -> Guarantee:
        """It covers every query, at all times."""
        if self._rule is None:
            return super().guarantee
        reason, assumptions = self._rule.obstacle(), (ASSUMPTION, *_ABOUT_FLOATS)
        beta = 0.0 if reason is None else 1.0
        return self._overall(Guarantee(reason is None, self._alpha, beta, assumptions, reason))

    def matrix(self) -> Floats:
        """The rows held, each times the p-th root of its weight. The adversary may see it."""
        rows, weights, _ = self._held()
        with np.errstate(all="ignore"):
            scaled: Floats = rows * (weights ** (1 / self._problem._p))[:, None]
        shrunk = weights < 1
        lost = (np.abs(scaled[shrunk]) < 1e-300) & (rows[shrunk] != 0)
        if lost.any() or not np.isfinite(scaled).all():
            raise OverflowError("the scaled rows are beyond floats: use items and weights")
        return scaled

    def to_record(self) -> Record:
        return super().to_record() | {"barrier": self._rule and self._rule.to_record()}

    def _start(self, problem: Problem, seed: Any, record: Record) -> None:
        super()._start(problem, seed, record)
        if record.get("barrier"):
            self._rule = BarrierRule.from_record(record["barrier"], self._problem._dim)

    def _decide(self, items: Floats, weights: Floats) -> int:
        if self._rule is None:
            return super()._decide(items, weights)
        uniforms = self._coins.upcoming(len(weights))
        rule, chances, due = self._rule.after(items, weights, uniforms, len(self._store))
        self._settle(items, weights, chances, np.flatnonzero(uniforms[: len(chances)] < chances))
        self._rule = rule.renewed(self._store.contents()) if due else rule
        return len(chances)

    def _neglected(self) -> float:
        span = self._rule.ledger.frame.span if self._rule else self._bound.span
        # A row that was kept without a coin may be what the dropped ones were measured against.
        by_kept = span.normals.size and min(span.neglects(self._store.held().items), SLIGHTEST)
        return max(super()._neglected(), self._rule.neglected if self._rule else 0.0, by_kept)

    def _check_partner(self, other: Self) -> None:
        super()._check_partner(other)
        if (self._rule is None) != (other._rule is None):
            raise ValueError("coresets can be merged only if their methods are equal")

    def _absorb(self, other: Self) -> None:
        if self._rule and other._rule:
            self._rule = replace(self._rule, merged=self._rule.merged + other._rule.ledgers)
        super()._absorb(other)
