"""Searches. None has to be right for a bound to be: each result is checked by the bound itself."""

from collections.abc import Callable
from functools import cache


def least(enough: Callable[[int], bool], *, start: int = 1, limit: int) -> int | None:
    """A number from `start` to `limit` that is `enough`, and the least if `enough` is monotone."""
    low, high, stride = start - 1, start, 1 + start // 64
    if start > limit:
        return None
    while not enough(high):
        if high >= limit:
            return None
        low, high, stride = high, min(high + stride, limit), 4 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def argmin(cost: Callable[[int], float], low: int, high: int) -> int:
    """Scans `low` to `high` in even steps, and closes in on the best. It suits one valley."""
    cost, steps = cache(cost), 16
    while True:
        points = sorted({low + (high - low) * step // steps for step in range(steps + 1)})
        best = min(range(len(points)), key=lambda index: cost(points[index]))
        if high - low <= steps:
            return points[best]
        low, high, steps = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)], 4
