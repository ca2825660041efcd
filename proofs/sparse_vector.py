"""SparseVectorMedian: its noise, its copies, and how often it fails. Derivation: sparse_vector.md.

`copy_failure` is the chance that one copy misses `thresholds().accuracy` on a fixed stream.
"""

import math
from dataclasses import dataclass

from proofs import median, switching
from proofs.arithmetic import checks, privacy
from proofs.arithmetic.tails import sum_up, union

__all__ = ["Noise", "copies", "failure", "noise", "rounding_failure", "rounds", "thresholds"]


@dataclass(frozen=True)
class Noise:
    epsilon: float
    """Of one draw of the median."""
    threshold_scale: float
    """The mean of the exponential noise on the threshold, which is drawn once a round."""
    count_scale: float
    """The mean of the exponential noise on the count, which is drawn at every query."""


def thresholds(
    *, alpha: float, grid_ratio: float, flip_factor: float | None = None
) -> switching.Thresholds:
    """Its `tolerance` and `accuracy`. Rounding to the grid acts as a larger `flip_factor`."""
    factor = switching.thresholds(alpha=alpha, flip_factor=flip_factor).flip_factor
    median.accuracy(alpha=alpha, grid_ratio=grid_ratio)  # Checks the ratio.
    widened = factor * math.sqrt(grid_ratio)
    if widened - 1 > 0.999 * alpha:
        raise ValueError(
            f"flip_factor times the root of grid_ratio must be below 1 + alpha, not {widened:g}"
        )
    return switching.thresholds(alpha=alpha, flip_factor=widened)


def rounds(*, flips: int) -> int:
    """One for the first answer, one for each flip, and one to keep watch after the last."""
    return switching.copies(flips=flips)


def copies(*, flips: int, queries: int, beta: float, copy_failure: float, grid_size: int) -> int:
    """The copies at which `failure`, with the default `noise`, is at most `beta`."""
    chance, beta = privacy.checked_failure(copy_failure), checks.fraction("beta", beta)
    return privacy.copies(balanced_leak(flips, queries, beta, grid_size), chance, beta)


def noise(
    *,
    copies: int,
    flips: int,
    queries: int,
    beta: float,
    grid_size: int,
    copy_failure: float | None = None,
    epsilon: float | None = None,
) -> Noise:
    """Noise that makes its three kinds of mishap equally likely.

    By default, `epsilon` is chosen as in `proofs.median.default_epsilon`.
    """
    rule = balanced_leak(flips, queries, checks.fraction("beta", beta), grid_size)
    if epsilon is None:
        epsilon = privacy.default_epsilon(rule, copies, copy_failure, beta)
    epsilon = checks.positive("epsilon", epsilon)
    _, (_, threshold_rate), (_, count_rate) = rule.noises
    return Noise(epsilon, 1 / (threshold_rate * epsilon), 1 / (count_rate * epsilon))


def failure(
    *, copies: int, flips: int, queries: int, copy_failure: float, grid_size: int, noise: Noise
) -> float:
    """Bounds the chance of a wrong answer or, within `flips`, of a refusal."""
    epsilon = checks.positive("epsilon", noise.epsilon)
    threshold_rate = 1 / (epsilon * checks.positive("threshold_scale", noise.threshold_scale))
    count_rate = 1 / (epsilon * checks.positive("count_scale", noise.count_scale))
    rule = _leak(flips, queries, grid_size, threshold_rate, count_rate)
    return privacy.checked_bound(rule, copies, copy_failure, epsilon)


def rounding_failure(*, flips: int, queries: int, grid_size: int) -> float:
    """What drawing in floating point adds to the chance of any event, with any `noise()`."""
    draws = min(rounds(flips=flips), checks.count("queries", queries))
    tests = union(queries, 2.0**-43)
    return sum_up(tests, median.rounding_failure(draws=draws, grid_size=grid_size))


def balanced_leak(flips: int, queries: int, beta: float, grid_size: int) -> privacy.Leak:
    counts = (events for events, _ in _leak(flips, queries, grid_size, 1, 1).noises)
    draw, threshold, count = (math.log(6 * events) - math.log(beta) for events in counts)
    threshold = max(threshold, count / 4)  # As `rounding_failure` supposes.
    return _leak(flips, queries, grid_size, threshold / draw / 2, count / draw / 2)


def _leak(
    flips: int, queries: int, grid_size: int, threshold_rate: float, count_rate: float
) -> privacy.Leak:
    queries = checks.count("queries", queries, most=2**200)
    begun = min(rounds(flips=flips), queries)
    rho = begun * (1 / 32 + (threshold_rate + 2 * count_rate) ** 2 / 8)
    draws = begun * checks.count("grid_size", grid_size)
    noises = (draws, 0.5), (begun, threshold_rate), (queries, count_rate)
    return privacy.Leak(((1, rho),), noises)
