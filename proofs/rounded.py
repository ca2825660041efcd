"""RoundedSketch: its grid, and how many streams can be put to it. Derivation: rounded.md."""

import math
from dataclasses import dataclass

from proofs.arithmetic import checks
from proofs.arithmetic.search import argmin
from proofs.arithmetic.tails import probability, rounded_up, with_room
from proofs.flips import checked_factor

__all__ = [
    "VALUES",
    "Thresholds",
    "best_outcomes",
    "changes",
    "failure",
    "log_copy_failure",
    "log_streams",
    "thresholds",
]

VALUES = (1e-280, 1e280)
"""The range of a true value other than 0, within which no answer underflows or overflows."""

_LEAST_ALPHA = 1e-9
_MOST_OUTCOMES = 64
_ROOM = 1e-12  # More than the rounding of any logarithm that the rule computes.


@dataclass(frozen=True)
class Thresholds:
    """`step`, `shift` and `band` are differences of natural logarithms."""

    accuracy: float
    """What the copy must achieve on a fixed stream."""
    outcomes: int
    """The most cells of the grid in which an accurate estimate of one true value can fall."""
    step: float
    """The width of a cell."""
    shift: float
    """From the middle of a cell to its answer."""
    band: float
    """With holding, an answer stands while the estimate is this close to its cell's middle."""
    flip_factor: float | None
    """With holding, an answer changes only once the truth has, by more than this factor."""


def thresholds(
    *, alpha: float, outcomes: int, holding: bool = False, flip_factor: float | None = None
) -> Thresholds:
    """The loosest thresholds that keep released answers within `1 ± alpha`.

    >>> round(thresholds(alpha=0.2, outcomes=3).accuracy, 4)
    0.1343
    >>> round(thresholds(alpha=0.2, outcomes=6, holding=True).accuracy, 4)
    0.0556
    """
    if checks.fraction("alpha", alpha) < _LEAST_ALPHA:
        raise ValueError(f"alpha must be at least {_LEAST_ALPHA:g} for answers on a grid")
    outcomes = checks.count("outcomes", outcomes, least=2, most=_MOST_OUTCOMES)
    allowed = with_room(alpha)
    whole = math.atanh(allowed)
    if holding:
        factor = checked_factor(alpha=alpha, flip_factor=flip_factor)
        half = (whole - math.log(factor) - _ROOM) / (3 + 1 / (outcomes - 1))
    elif flip_factor is None:
        factor, half = None, whole * (outcomes - 1) / outcomes
    else:
        raise ValueError("flip_factor needs flips, the number of changes by that factor")
    if half <= 2 * _ROOM:
        raise ValueError("flip_factor is too close to 1 + alpha to leave room for rounding")
    accuracy = with_room(math.tanh(half))
    shift = _middle(allowed) - _middle(accuracy)
    return Thresholds(accuracy, outcomes, 2 * half / (outcomes - 1), shift, whole - half, factor)


def best_outcomes(
    *, alpha: float, queries: int, beta: float, flips: int | None, flip_factor: float | None = None
) -> int:
    """The `outcomes` that need the least of a sketch whose size is `ln(1/δ) / accuracy²`.

    >>> best_outcomes(alpha=0.2, queries=1000, beta=0.01, flips=None)
    4
    """

    def size(outcomes: int) -> float:
        limits = thresholds(
            alpha=alpha, outcomes=outcomes, holding=flips is not None, flip_factor=flip_factor
        )
        needed = log_copy_failure(outcomes=outcomes, queries=queries, flips=flips, beta=beta)
        return -needed / limits.accuracy**2

    return argmin(size, 2, _MOST_OUTCOMES)


def changes(*, flips: int) -> int:
    """One for the first answer, one for each flip, and a last one that shows a flip too many."""
    return checks.count("flips", flips, least=0) + 2


def log_streams(*, outcomes: int, queries: int, flips: int | None) -> float:
    """Bounds the logarithm of the number of streams that can end in the first inaccurate estimate.

    `flips` is None without holding.

    >>> round(math.exp(log_streams(outcomes=3, queries=4, flips=None)))  # 1 + 3 + 9 + 27
    40
    """
    n, queries = checks.count("outcomes", outcomes, least=2), checks.count("queries", queries)
    if flips is None:
        power = queries * math.log(n)
        return rounded_up(power + math.log(-math.expm1(-power) / (n - 1)), scale=power)
    most = changes(flips=flips)
    x = 1.0 if most >= queries else min(most / (n * (queries - most)), 1.0)
    total = queries * math.log1p(n * x) - min(most, queries) * math.log(x)
    return rounded_up(total - math.log(n), scale=total)


def failure(*, outcomes: int, queries: int, flips: int | None, log_copy_failure: float) -> float:
    """Bounds the chance of a wrong answer or, within `flips`, of a refusal.

    `log_copy_failure` is the natural logarithm of the chance that the copy misses
    `thresholds().accuracy` on a fixed stream.
    """
    if not log_copy_failure <= 0:
        raise ValueError(f"log_copy_failure must be at most 0, not {log_copy_failure}")
    streams = log_streams(outcomes=outcomes, queries=queries, flips=flips)
    return probability(rounded_up(streams + log_copy_failure, scale=streams))


def log_copy_failure(*, outcomes: int, queries: int, flips: int | None, beta: float) -> float:
    """A `log_copy_failure` at which `failure` is at most `beta`, and nearly the greatest."""
    streams = log_streams(outcomes=outcomes, queries=queries, flips=flips)
    needed = math.log(checks.fraction("beta", beta)) - streams
    return needed * (1 + 1e-13) - 1e-11  # More than `failure` rounds up.


def _middle(accuracy: float) -> float:
    """Of the interval from ln(1 - accuracy) to ln(1 + accuracy)."""
    return (math.log1p(accuracy) + math.log1p(-accuracy)) / 2
