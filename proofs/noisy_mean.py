"""NoisyMean: its rule's constants, its copies, and how often it fails. Derivation: noisy_mean.md.

`log_copy_failure` is the natural logarithm of the chance that one copy misses `Rule.accuracy` on a
fixed stream. With an `epoch`, the copies are replaced after every so many queries.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from proofs.arithmetic import checks, normal
from proofs.arithmetic.search import argmin, least
from proofs.arithmetic.tails import log_sum, probability, rounded_up, union, with_room

__all__ = [
    "BOUNDS",
    "STEPS",
    "Rule",
    "copies",
    "default_rule",
    "failure",
    "log_copy_failure",
    "rounding_failure",
    "rule_for",
]

STEPS = 4096
"""Logarithms are counted in whole steps, of which an answer may be off by this many."""
BOUNDS = 1e-300, 1e300
"""Of a true value other than 0."""

_LEAST_ALPHA = 1e-9
_FLOAT_ERROR = 2.0**-40  # Of one logarithm, and of one answer's.
_MOST_SIGMAS = 9.0
_MOST_COPIES = 2**40
_SPARE = 1 - 1e-6  # Of beta, so that the bound still holds once it is rounded up.


@dataclass(frozen=True)
class Rule:
    """How the error that an answer may have is shared between the copies and the noise."""

    alpha: float
    spread: int
    """The steps by which an accurate copy may be off."""
    sigmas: float
    """The noise is cut off at this many standard deviations."""

    def __post_init__(self) -> None:
        least, most = _spreads(self.alpha)
        checks.count("spread", self.spread, least=least, most=most)
        if checks.positive("sigmas", self.sigmas) > _MOST_SIGMAS:
            raise ValueError(f"sigmas must be at most {_MOST_SIGMAS:g}, not {self.sigmas}")

    @property
    def step(self) -> float:
        return _step(self.alpha)

    @property
    def accuracy(self) -> float:
        """The relative error that a copy may have."""
        return with_room(math.tanh((self.spread - 0.5) * self.step - _FLOAT_ERROR))

    @property
    def room(self) -> int:
        """The steps by which the noise may move the mean."""
        return _spreads(self.alpha)[1] + 1 - self.spread

    @property
    def shift(self) -> float:
        """Added to an answer's logarithm, since `1 ± alpha` reaches further down than up."""
        return (_log_product(self.alpha) - _log_product(self.accuracy)) / 2


def failure(
    *, rule: Rule, copies: int, queries: int, log_copy_failure: float, epoch: int | None = None
) -> float:
    """Bounds the chance of a wrong answer, apart from `rounding_failure`."""
    copies = checks.count("copies", copies, most=_MOST_COPIES)
    length, epochs = _epochs(queries, epoch)
    margin = _hidden(length, log_copy_failure) - _leak(rule, length) / copies
    exposed = rounded_up(math.log(epochs * copies)) + normal.log_tail(margin)
    noise = rounded_up(math.log(2 * queries)) + normal.log_tail(rule.sigmas)
    return probability(log_sum(exposed, noise))


def rounding_failure(*, draws: int) -> float:
    """What drawing in floating point adds to the chance of any event."""
    return union(checks.count("draws", draws), 2.0**-46)


def rule_for(*, alpha: float, accuracy: float, queries: int, beta: float) -> Rule:
    """One that allows a copy at least this `accuracy`, and gives half of `beta` to the noise."""
    sigmas, (low, high) = _sigmas(queries, beta), _spreads(alpha)
    accuracy = checks.fraction("accuracy", accuracy)
    near = int(math.atanh(accuracy) / _step(alpha))
    spread = least(
        lambda n: Rule(alpha, n, sigmas).accuracy >= accuracy, start=max(low, near), limit=high
    )
    if spread is None:
        most = Rule(alpha, high, sigmas).accuracy
        raise ValueError(f"a copy's accuracy must be at most {most:.6g}, to leave room for noise")
    return Rule(alpha, spread, sigmas)


def default_rule(
    *,
    alpha: float,
    copies: int,
    queries: int,
    beta: float,
    tail: Callable[[float], float] | None,
    epoch: int | None = None,
) -> Rule:
    """The one with the least `failure`, where `tail` gives `log_copy_failure` at an accuracy.

    If none proves anything, the copies and the noise get half of the error each.
    """
    sigmas, (length, epochs) = _sigmas(queries, beta), _epochs(queries, epoch)
    copies = checks.count("copies", copies, most=_MOST_COPIES)
    if tail is not None:

        def exposure(spread: int) -> float:
            rule = Rule(alpha, spread, sigmas)
            return _leak(rule, length) / copies - _hidden(length, tail(rule.accuracy))

        best = argmin(exposure, *_spreads(alpha))
        if math.log(epochs * copies) + normal.log_tail(-exposure(best)) < 0:
            return Rule(alpha, best, sigmas)
    return Rule(alpha, STEPS // 2, sigmas)


def log_copy_failure(
    *, rule: Rule, copies: int, queries: int, beta: float, epoch: int | None = None
) -> float:
    """Nearly the greatest at which `failure` is at most `beta`."""
    copies = checks.count("copies", copies, most=_MOST_COPIES)
    length, epochs = _epochs(queries, epoch)
    needed = _needed(_log_share(rule, queries, beta), epochs * copies)
    return normal.log_tail(needed + _leak(rule, length) / copies) / _SPARE - math.log(length)


def copies(
    *,
    rule: Rule,
    queries: int,
    beta: float,
    log_copy_failure: float,
    epoch: Callable[[int], int] | None = None,
) -> int:
    """The copies at which `failure` is at most `beta`. `epoch` is the length for so many.

    >>> rule = rule_for(alpha=0.2, accuracy=0.09, queries=10_000, beta=0.01)
    >>> copies(rule=rule, queries=10_000, beta=0.01, log_copy_failure=-70)
    58
    """
    log_share, count = _log_share(rule, queries, beta), 1
    # More copies must each be safer, and make a longer epoch. Both ask for more copies in turn.
    while count <= _MOST_COPIES:
        length, epochs = _epochs(queries, epoch(count) if epoch else None)
        allowed = _hidden(length, log_copy_failure) - _needed(log_share, epochs * count)
        if allowed <= 0:
            break
        needed = math.ceil(_leak(rule, length) / allowed)
        run = {"copies": count, "queries": queries, "epoch": length}
        if needed <= count and failure(rule=rule, log_copy_failure=log_copy_failure, **run) <= beta:
            return count
        count = max(needed, count + 1 + count // 1000)
    raise ValueError("no number of copies proves this target: each must fail less often")


def _step(alpha: float) -> float:
    if checks.fraction("alpha", alpha) < _LEAST_ALPHA:
        raise ValueError(f"alpha must be at least {_LEAST_ALPHA:g} for a noisy mean")
    return math.atanh(alpha) / STEPS


def _spreads(alpha: float) -> tuple[int, int]:
    """The least and the greatest that leave something to both the copies and the noise."""
    lost = math.ceil(0.5 + _FLOAT_ERROR / _step(alpha))
    return lost + 1, STEPS - lost - 1


def _log_product(error: float) -> float:
    return math.log1p(error) + math.log1p(-error)


def _epochs(queries: int, epoch: int | None) -> tuple[int, int]:
    """Their length and their number."""
    queries = checks.count("queries", queries, most=2**200)
    length = queries if epoch is None else min(queries, checks.count("epoch", epoch))
    return length, -(-queries // length)


def _leak(rule: Rule, length: int) -> float:
    """The derivation's mu, times the copies."""
    return math.sqrt(length - 1) * rule.spread * rule.sigmas / rule.room * (1 + 1e-14)


def _hidden(length: int, log_copy_failure: float) -> float:
    """The chance that a copy which nobody sees ever errs, in standard deviations."""
    if not log_copy_failure <= 0:
        raise ValueError(f"log_copy_failure must be at most 0, not {log_copy_failure}")
    return normal.quantile(rounded_up(math.log(length) + log_copy_failure, scale=math.log(length)))


def _needed(log_share: float, copies: int) -> float:
    """The standard deviations at which so many copies together fail with this chance."""
    return max(normal.quantile(log_share - math.log(copies)), 0.0)


def _sigmas(queries: int, beta: float) -> float:
    each = math.log(checks.fraction("beta", beta)) - math.log(4 * checks.count("queries", queries))
    return min(normal.quantile(each), _MOST_SIGMAS)


def _log_share(rule: Rule, queries: int, beta: float) -> float:
    """What the noise leaves of `beta`."""
    noise = 2 * checks.count("queries", queries) * math.exp(normal.log_tail(rule.sigmas))
    left = _SPARE * checks.fraction("beta", beta) - noise
    if left <= 0:
        raise ValueError(f"beta={beta:g} is too small for the noise of so many queries")
    return math.log(left)
