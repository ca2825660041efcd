"""Robustness from one copy, whose answers are too coarse to give much of it away."""

import math
import sys
from collections.abc import Iterator
from typing import ClassVar

from oblivious import Base, Design, Key, Tail, register
from oblivious.runtime.records import private
from oblivious.runtime.secret import Seed
from proofs import rounded as proof
from proofs.arithmetic import checks
from robustify.budget import Allowance
from robustify.core.certifier import Certifier
from robustify.core.query import Query
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.core.wrapper import Wrapper
from robustify.guarantee import Guarantee
from robustify.switching import flip_limit

__all__ = ["RoundedSketch"]

_LARGEST = 1e300  # The middle of a cell beyond this could overflow.
_LOG_LEAST_FLOAT = math.log(sys.float_info.min)


@register
class RoundedSketch(Wrapper):
    """Answers from a single copy, rounded to a coarse grid.

    A rounded answer can take only a few values near the truth, so it tells an adversary a bit or
    two of the copy's secret hashes. A copy that fails rarely enough can afford that at every
    query. Its size grows in proportion to `max_queries`, which makes this the smallest defence
    against any adversary for up to a few thousand queries.

    With `flips`, an answer is also repeated until the estimate has moved well away from it. The
    size then grows with `flips`, and hardly at all with `max_queries`.

    Rounding does not protect a small sketch, so check `guarantee`, or let `plan` choose the base.
    `AMS` can fail as rarely as is needed. `KMV` and `CauchyL1` cannot, and cover few queries.
    The argument is from Ben-Eliezer, Jayaram, Woodruff and Yogev, "A Framework for Adversarially
    Robust Streaming Algorithms", and is worked out in `proofs/rounded.md`.

    Parameters
    ----------
    base
        A prototype, which is never updated, or a function from a seed to an estimator.
    alpha
        The relative error allowed in an answer. The base must achieve about `3 * alpha / 4`, or
        `alpha / 4` with `flips`.
    max_queries
        The most answers, in all windows together.
    flips
        How often the true value may change by more than `flip_factor`, in all windows together.
        More changes can cause a refusal, but not a wrong answer. With `flips`, the wrapper
        follows one value, and takes no point queries.
    flip_factor
        Below `1 + alpha`, and by default `1 + alpha / 8`. A larger one needs a more accurate base.
    outcomes
        How many different answers one true value can get, from 2 to 64. More make a finer grid,
        which lets the base be less accurate, but it must then fail more rarely. The default
        needs about the least memory.
    beta
        The failure probability against which `guarantee` is judged.
    distinct_keys
        The most keys that will ever be seen, for the chance that two share a fingerprint. The
        default depends on `beta`, and `guarantee.assumptions` states it.
    start_exact
        Count exactly, and spend nothing, until a table would be larger than the copies.
    seed
        Fixes the secret, which otherwise comes from the operating system. It is for tests: a seed
        that is guessed, or used twice, voids the guarantee.

    Examples
    --------
    >>> from oblivious import AMS
    >>> f2 = RoundedSketch(AMS(width=1024, rows=41), alpha=0.2, max_queries=10, seed=1)
    >>> f2.update_many(["a", "b"], [30, 40])
    >>> round(f2.estimate()), f2.guarantee.certified
    (2438, True)
    """

    method, preference, passes_points = "rounded", 45, True
    stored_options: ClassVar = {
        "flips": "_flips",
        "flip_factor": "_thresholds.flip_factor",
        "outcomes": "_thresholds.outcomes",
    }
    stored_state = private("held changes")

    def __init__(
        self,
        base: Base,
        *,
        alpha: float,
        max_queries: int,
        flips: int | None = None,
        flip_factor: float | None = None,
        outcomes: int | None = None,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        start_exact: bool = False,
        seed: Seed = None,
    ) -> None:
        max_queries = checks.count("max_queries", max_queries)
        self._flips = None if flips is None else checks.count("flips", flips, least=0)
        if outcomes is None:
            outcomes = proof.best_outcomes(
                alpha=alpha, queries=max_queries, beta=beta, flips=flips, flip_factor=flip_factor
            )
        self._thresholds = proof.thresholds(
            alpha=alpha, outcomes=outcomes, holding=flips is not None, flip_factor=flip_factor
        )
        self._scale, self._band = math.exp(self._thresholds.shift), math.exp(self._thresholds.band)
        self._held, self._changes = 0.0, 0
        super().__init__(
            base,
            copies=1,
            alpha=alpha,
            beta=beta,
            max_queries=max_queries,
            distinct_keys=distinct_keys,
            start_exact=start_exact,
            seed=seed,
        )

    @classmethod
    def sizings(cls, request: Request) -> Iterator[Sizing]:
        found = list(_sizings(request, None, None))
        if request.flips is not None and proof.changes(flips=request.flips) < request.queries:
            found += _sizings(request, request.flips, request.flip_factor)
        if not found:
            raise ValueError("no base of this kind fails rarely enough for so many answers")
        yield from found

    def release(self, query: Query) -> float:
        estimate, held = float(query.estimates(0, 1)[0]), self._held
        if self._flips is None:
            return self._scale * self._middle(estimate)
        if estimate == held or (held != 0 and 1 / self._band <= estimate / held <= self._band):
            return self._scale * held
        held, changes = self._middle(estimate), self._changes + 1
        query.set(_held=held, _changes=changes)
        if changes == proof.changes(flips=self._flips):
            query.exhaust(
                f"the answer has changed {changes:,} times: build the wrapper with flips above "
                f"{self._flips:,} or, if the true value did not move that often, with a more "
                "accurate base"
            )
        return self._scale * held

    def certify(self, certifier: Certifier, queries: int, coverage: str) -> Guarantee:
        tail, flips, limits = certifier.tail, self._flips, [coverage]
        accuracy, outcomes = self._thresholds.accuracy, self._thresholds.outcomes
        factor = self._thresholds.flip_factor
        if flips is not None and factor is not None and proof.changes(flips=flips) < queries:
            limits.insert(0, flip_limit(flips, factor))
        low, high = tail.value_range if isinstance(tail, Design) else (0, math.inf)
        if low < proof.VALUES[0] or high > proof.VALUES[1]:
            limits.append("the true value is 0, or from {:g} to {:g}".format(*proof.VALUES))
        bound = proof.failure(
            outcomes=outcomes,
            queries=queries,
            flips=flips,
            log_copy_failure=0.0 if tail is None else tail.log_failure(accuracy),
        )

        def remedy() -> str:
            needed = proof.log_copy_failure(
                outcomes=outcomes, queries=queries, flips=flips, beta=certifier.spare()
            )
            return _base_that_would_do(tail, accuracy, needed)

        return certifier.judge(bound, limits, remedy)

    def allowances(self) -> dict[str, Allowance]:
        if self._flips is None:
            return {}
        return {"switches": Allowance(self._changes, proof.changes(flips=self._flips))}

    def _middle(self, estimate: float) -> float:
        """Of the estimate's cell. A negative one is rounded as its size would be."""
        if not 0 < abs(estimate) <= _LARGEST:
            return estimate * math.inf if estimate else 0.0
        step = self._thresholds.step
        cell = math.floor(math.log(abs(estimate)) / step)
        return math.copysign(math.exp((cell + 0.5) * step), estimate)

    def _check_question(self, key: Key | None) -> None:
        if key is not None and self._flips is not None:
            raise TypeError(
                "with flips, RoundedSketch follows one value, so it takes no point query: build "
                "it without flips"
            )
        super()._check_question(key)


def _sizings(request: Request, flips: int | None, factor: float | None) -> Iterator[Sizing]:
    alpha, queries, beta = request.alpha, request.queries, request.certifier.spare()
    best = proof.best_outcomes(
        alpha=alpha, queries=queries, beta=beta, flips=flips, flip_factor=factor
    )
    # A coarser grid takes about as much memory, in fewer and wider rows.
    for outcomes in sorted({best, max(3 * best // 4, 2), max(best // 2, 2)}, reverse=True):
        limits = proof.thresholds(
            alpha=alpha, outcomes=outcomes, holding=flips is not None, flip_factor=factor
        )
        needed = proof.log_copy_failure(outcomes=outcomes, queries=queries, flips=flips, beta=beta)
        held = {} if flips is None else {"flips": flips, "flip_factor": limits.flip_factor}
        for design in request.design.shapes(limits.accuracy, needed):
            yield Sizing(design, 1, {**held, "outcomes": outcomes})


def _base_that_would_do(tail: Tail | None, accuracy: float, log_failure: float) -> str:
    if isinstance(tail, Design):
        # A fingerprint of the copy's own puts a floor under its failure.
        shared = tail.for_stream(counter_bits=64, share_fingerprint=True)
        for design, remark in (tail, ""), (shared, ", with share_fingerprint=True"):
            if shapes := list(design.shapes(accuracy, log_failure)):
                return f"{min(shapes, key=lambda shape: shape.nbytes(1))} would do{remark}"
    elif tail is not None and log_failure > _LOG_LEAST_FLOAT:
        return f"{tail.sized(accuracy, math.exp(log_failure))} would do"
    return (
        f"the base would have to be within 1 ± {accuracy:.3g} on a fixed stream, except with "
        f"probability 1e{math.floor(log_failure / math.log(10))}: allow fewer queries, or use "
        "RobustMedian, which needs no such base"
    )
