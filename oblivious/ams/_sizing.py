"""Which widths, rows and combiners are worth weighing for a target."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from proofs import ams, catoni

_ALLOWANCE = 1.15

# Logarithms of the failures that are tried under a private median, down to about -240.
DEPTHS = tuple(-(1.2**step) for step in range(1, 31))


class Layout(NamedTuple):
    width: int
    rows: int
    theta: float | None = None


@lru_cache(maxsize=1024)
def layouts(
    accuracy: float, log_failure: float, keys: int | None, overhead: float
) -> tuple[Layout, ...]:
    """From the smallest to those with fewer rows, where a row costs `overhead` more counters."""

    def cost(layout: Layout) -> float:
        return (layout.width + overhead) * layout.rows

    sharp = catoni.shapes(
        alpha=accuracy, log_beta=log_failure, distinct_keys=keys, overhead=overhead
    )
    found = sorted([*_medians(accuracy, log_failure, keys), *map(Layout._make, sharp)], key=cost)
    kept = found[:1]
    for layout in found:
        if cost(layout) <= _ALLOWANCE * cost(found[0]) and layout.rows < kept[-1].rows:
            kept.append(layout)
    return tuple(kept)


def _medians(accuracy: float, log_failure: float, keys: int | None) -> Iterator[Layout]:
    """The median competes only where one row is enough, or where the accuracy is very coarse."""
    split = ams.best_split(accuracy, log_failure, keys)
    if split is None or split[0] < 1e-5:  # No row is wide enough for that.
        return
    if log_failure > -4:  # Chebyshev's inequality, with room for uneven buckets.
        width = math.ceil(2.001 / split[0] ** 2 / (math.exp(log_failure) - split[1]))
        if width <= ams.MAX_WIDTH and log_failure >= ams.log_failure(
            width=width, rows=1, alpha=accuracy, distinct_keys=keys
        ):
            yield Layout(width, 1)
    if accuracy > 0.7:
        for width in (math.ceil(spread / accuracy**2) for spread in (16, 24, 36)):
            rows = ams.rows(width=width, alpha=accuracy, log_beta=log_failure, distinct_keys=keys)
            if rows is not None:
                yield Layout(width, rows)
