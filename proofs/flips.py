"""How often a statistic can change by a given factor. Derivation: flips.md."""

import math
from collections.abc import Iterable

from proofs import _checks

__all__ = ["count", "default_factor", "monotone"]


def default_factor(*, alpha: float) -> float:
    """The change that counts as a flip, unless the caller names another."""
    return 1 + _checks.fraction("alpha", alpha) / 8


def count(values: Iterable[float], *, factor: float) -> int:
    """The most steps in a subsequence whose every step rises or falls by more than `factor`.

    >>> count([100, 104, 108, 112, 0, 112], factor=1.1)
    3
    """
    factor = _factor(factor)
    # The least and the greatest value at which a chain of so many steps can end. A longer chain
    # ends in a shorter one, so the ranges are nested, and a value extends the longest that it can.
    lows: list[float] = []
    highs: list[float] = []
    for value in values:
        if _checks.real("a value", value) < 0:
            raise ValueError(f"a value must not be negative, but one is {value}")
        steps = len(lows)
        while steps and value <= factor * lows[steps - 1] and highs[steps - 1] <= factor * value:
            steps -= 1
        if steps == len(lows):
            lows.append(value)
            highs.append(value)
        while steps >= 0:
            grown = min(lows[steps], value), max(highs[steps], value)
            if steps < len(lows) - 1 and grown == (lows[steps], highs[steps]):
                break
            lows[steps], highs[steps] = grown
            steps -= 1
    return max(len(lows) - 1, 0)


def monotone(*, lowest: float, highest: float, factor: float) -> int:
    """The most flips of a statistic that never falls, and is 0 or from `lowest` to `highest`.

    >>> monotone(lowest=1, highest=1000, factor=2)
    10
    """
    lowest, highest = _checks.positive("lowest", lowest), _checks.positive("highest", highest)
    if highest < lowest:
        raise ValueError(f"highest must be at least lowest, not {highest:g} < {lowest:g}")
    span = math.log(highest) - math.log(lowest)
    return 1 + math.floor((span + 1e-12) / math.log(_factor(factor)) * (1 + 1e-12))


def _factor(factor: float) -> float:
    if _checks.real("factor", factor) <= 1:
        raise ValueError(f"factor must be above 1, not {factor}")
    return float(factor)
