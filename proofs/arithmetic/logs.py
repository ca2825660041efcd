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
