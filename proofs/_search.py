"""Finding the least size that is enough."""

from collections.abc import Callable


def least(enough: Callable[[int], bool], *, start: int = 1, limit: int) -> int | None:
    """A number up to `limit` that is `enough`, and the least if `enough` is monotone."""
    low, high = start - 1, start
    while not enough(high):
        if high >= limit:
            return None
        low, high = high, min(4 * high, limit)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
