"""Tails that are carried as logarithms, and the sizes that reach them."""

import math
from collections.abc import Callable

from proofs.arithmetic import checks
from proofs.arithmetic.tails import log_sum, rounded_up


def checked_log(name: str, value: object) -> float:
    number = checks.real(name, value)
    if number >= 0:
        raise ValueError(f"{name} is the logarithm of a probability below 1, not {number}")
    return number


def log_with_floor(log: float, floor: float) -> float:
    """Bounds the logarithm of `exp(log) + floor`, and is at most 0."""
    return min(0.0, rounded_up(log_sum(log, math.log(floor))) if floor else log)


def log_without_floor(log: float, floor: float) -> float:
    """A logarithm whose `log_with_floor` is at most `log`. Minus infinity if there is none."""
    if not floor:
        return log
    log -= 1e-10
    gap = math.log(floor) - log
    return log + math.log(-math.expm1(gap)) if gap < 0 else -math.inf


def is_far(alpha: float, log_beta: float) -> bool:
    """Whether a tail's series is long, and a geometric one costs under 1% in size."""
    return alpha < 0.1 and log_beta < -10


def far_binomial_tail(trials: int, least: int, chance: float) -> float:
    """At least `log_binomial_tail`, in a few steps: its ratios fall, and this keeps the first."""
    if least <= trials * chance:
        return 0.0
    factorials = math.lgamma(trials + 1)
    ways = factorials - math.lgamma(least + 1) - math.lgamma(trials - least + 1)
    first = ways + least * math.log(chance) + (trials - least) * math.log1p(-chance)
    ratio = (trials - least) / (least + 1) * chance / (1 - chance)
    return min(0.0, rounded_up(first - math.log1p(-ratio), scale=4 * (factorials + trials)))


def far_poisson_tail(mean: float, count: int) -> float:
    """The same for `log_poisson_tail`. The `count` must differ from the `mean`."""
    factorial = math.lgamma(count + 1)
    first = count * math.log(mean) - mean - factorial
    ratio = mean / (count + 1) if count > mean else count / mean
    return min(0.0, rounded_up(first - math.log1p(-ratio), scale=4 * (factorial + mean)))


def crossing(
    excess: Callable[[int], float], *, guess: float, slope: float, limit: int
) -> int | None:
    """A size from 1 to `limit` whose `excess` is at most 0, and within 0.1% or so of the least.

    A tail's logarithm is nearly a straight line, so from a `guess` and a rough `slope`, which is
    negative, this takes three or four evaluations where bisection takes twenty.
    """
    low, high = 0, limit + 1  # Too small, and large enough.
    size, last = math.ceil(min(max(guess, 1), limit)), None
    for step in range(100):
        over = excess(size)
        low, high = (size, high) if over > 0 else (low, size)
        if last is not None and -math.inf < (secant := (over - last[1]) / (size - last[0])) < 0:
            slope = secant
        root, last = size - over / slope, (size, over)
        if high - low <= 1 or (step and over <= 0 and size - root < size / 1000):
            break
        if step < 8 and math.isfinite(root):
            size = min(max(math.ceil(root * 1.0002), low + 1), high - 1)
        else:
            size = (low + high) // 2
    return high if high <= limit else None
