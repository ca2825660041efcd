"""Which widths, rows and combiners are worth weighing for a target."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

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
    counts = [1] if log_failure > -4 else []
    target: dict[str, Any] = {"alpha": accuracy, "log_beta": log_failure, "distinct_keys": keys}
    if accuracy > 0.7 or (accuracy > 0.4 and log_failure > -8):
        widths = (math.ceil(spread / accuracy**2) for spread in (18, 30))
        counts += filter(None, (ams.rows(width=width, **target) for width in widths))
    for rows in dict.fromkeys(counts):
        if width := ams.width(rows=rows, **target):
            yield Layout(width, rows)
