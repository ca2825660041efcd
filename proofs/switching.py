"""The thresholds of SketchSwitching, and the size of its ring. Derivation: switching.md."""

import math
from dataclasses import dataclass

from proofs import _checks

__all__ = ["Thresholds", "thresholds"]

# The share of alpha by which a held answer may drift. It must exceed 2/3, or the noise of
# accurate copies alone could use them all up.
_TOLERANCE_SHARE = 0.7


@dataclass(frozen=True)
class Thresholds:
    tolerance: float
    """The last answer is repeated while it is within `1 ± tolerance` of the active estimate."""
    accuracy: float
    """What each copy must achieve on a fixed stream."""
    ring_growth: float
    """A restarted copy may be read once the answer has grown by this factor."""
    ring_copies: int
    """With this many copies, the answer has always grown enough."""


def thresholds(*, alpha: float) -> Thresholds:
    """Thresholds that keep released answers within `1 ± alpha`.

    >>> thresholds(alpha=0.2).ring_copies
    65
    """
    alpha = _checks.fraction("alpha", alpha) * (1 - 1e-9)  # Room for rounding.
    tolerance = _TOLERANCE_SHARE * alpha
    accuracy = (alpha - tolerance) / (1 + tolerance)
    lowest = max((1 - alpha) / (1 - tolerance), (1 + accuracy) / (1 + tolerance))
    missed = 1 - math.sqrt(lowest / (1 - accuracy))
    growth = (1 + accuracy) / (lowest * missed**2)
    copies = 2 + math.floor(math.log(growth) / -math.log1p(-tolerance) * (1 + 1e-9))
    return Thresholds(tolerance, accuracy * (1 - 1e-9), growth, copies)
