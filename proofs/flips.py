"""How often a statistic can change by a given factor. Derivation: flips.md."""

import math
from collections.abc import Iterable

from proofs.arithmetic import checks

__all__ = ["checked_factor", "count", "default_factor", "monotone"]


def default_factor(*, alpha: float) -> float:
    """The change that counts as a flip, unless the caller names another."""
    return 1 + checks.fraction("alpha", alpha) / 8


def checked_factor(*, alpha: float, flip_factor: float | None) -> float:
    """The caller's factor or the default. It must leave a share of `alpha` to the copies."""
    factor = default_factor(alpha=alpha) if flip_factor is None else flip_factor
    factor = checks.real("flip_factor", factor)
    if not 1e-3 * alpha <= factor - 1 <= (1 - 1e-3) * alpha:
        raise ValueError(
            f"flip_factor must be from 1 + alpha / 1000 to 1 + 0.999 * alpha, not {factor}"
        )
    return factor


def count(values: Iterable[float], *, factor: float) -> int:
    """The most steps in a subsequence whose every step rises or falls by more than `factor`.

    >>> count([100, 104, 108, 112, 0, 112], factor=1.1)
    3
    """
    factor = _factor(factor)

    def apart(value: float, ends: tuple[float, float]) -> bool:
        return value > factor * ends[0] or ends[1] > factor * value

    # The least and the greatest end of a longest chain, and of one at most a step shorter.
    steps, longest, shorter = 0, (math.inf, -math.inf), (math.inf, -math.inf)
    for value in values:
        if checks.real("a value", value) < 0:
            raise ValueError(f"a value must not be negative, but one is {value}")
        widened = min(longest[0], value), max(longest[1], value)
        if apart(value, longest):
            steps, longest, shorter = steps + 1, (value, value), widened
        elif steps == 0 or apart(value, shorter):
            longest, shorter = widened, (min(shorter[0], value), max(shorter[1], value))
    return steps


def monotone(*, lowest: float, highest: float, factor: float) -> int:
    """The most flips of a statistic that never falls, and is 0 or from `lowest` to `highest`.

    >>> monotone(lowest=1, highest=1000, factor=2)
    10
    """
    lowest, highest = checks.positive("lowest", lowest), checks.positive("highest", highest)
    if highest < lowest:
        raise ValueError(f"highest must be at least lowest, not {highest:g} < {lowest:g}")
    span = math.log(highest) - math.log(lowest)
    return 1 + math.floor((span + 1e-12) / math.log(_factor(factor)) * (1 + 1e-12))


def _factor(factor: float) -> float:
    if checks.real("factor", factor) <= 1:
        raise ValueError(f"factor must be above 1, not {factor}")
    return float(factor)
