"""SketchSwitching's upward ring: its thresholds, and the copies it reads. Derivation: upward.md.

Its chance of failure is `switching.failure`, with `uses` for the copies.
"""

import math
from dataclasses import dataclass

from proofs.arithmetic import checks
from proofs.arithmetic.search import argmin, least
from proofs.arithmetic.tails import with_room
from proofs.flips import monotone

__all__ = ["LEAST_ALPHA", "Thresholds", "best_copies", "least_copies", "thresholds", "uses"]

LEAST_ALPHA = 1e-9
_ROOM = 1e-12


@dataclass(frozen=True)
class Thresholds:
    tolerance: float
    """The held estimate stands until the active one is above `1 + tolerance` times it."""
    accuracy: float
    """What each copy must achieve on a fixed stream."""
    scale: float
    """The held estimate is multiplied by this before it is released."""
    ring_growth: float
    """A restarted copy may be read once the held estimate has grown by this factor."""


def thresholds(*, alpha: float, copies: int) -> Thresholds:
    """The thresholds that ask least of each copy, in a ring of so many.

    >>> limits = thresholds(alpha=0.2, copies=66)
    >>> round(limits.accuracy, 3), round(limits.tolerance, 3)
    (0.12, 0.143)
    """
    copies = checks.count("copies", copies)
    rise, half = _shares(alpha, copies)
    if half <= 2 * _ROOM:
        raise ValueError(
            f"copies must be at least {least_copies(alpha=alpha):,} for an upward ring at "
            f"alpha={alpha:g}, and about {best_copies(alpha=alpha):,} take the least memory"
        )
    accuracy, missed = with_room(math.tanh(half)), 1 / (copies + 1)
    growth = (1 + accuracy) / ((1 - accuracy) * ((1 - missed) * missed) ** 2) * (1 + _ROOM)
    return Thresholds(math.expm1(rise), accuracy, (1 + with_room(alpha)) / (1 + accuracy), growth)


def least_copies(*, alpha: float) -> int:
    """The smallest ring that has thresholds. Its copies must be all but exact.

    >>> least_copies(alpha=0.2)
    22
    """
    return least(lambda copies: _shares(alpha, copies)[1] > 2 * _ROOM, limit=2**62) or 2**62


def best_copies(*, alpha: float) -> int:
    """The ring of least memory, if a copy's size is `1 / accuracy²`.

    >>> best_copies(alpha=0.2)
    71
    """
    fewest = least_copies(alpha=alpha)
    return argmin(lambda k: k / math.tanh(_shares(alpha, k)[1]) ** 2, fewest, 8 * fewest)


def uses(*, limits: Thresholds, lowest: float, highest: float) -> int:
    """The most copies read in one window, if the truth is 0 or from `lowest` to `highest`."""
    return 1 + monotone(
        lowest=lowest * (1 - limits.accuracy),
        highest=highest * (1 + limits.accuracy),
        factor=1 + limits.tolerance - 1e-15,  # The comparison that causes a switch is rounded.
    )


def _shares(alpha: float, copies: int) -> tuple[float, float]:
    """ln(1 + tolerance), and artanh(accuracy)."""
    if checks.fraction("alpha", alpha) < LEAST_ALPHA:
        raise ValueError(f"alpha must be at least {LEAST_ALPHA:g} for an upward ring")
    whole = math.atanh(with_room(alpha))
    rise = 2 * (whole + math.log1p(copies)) / copies * (1 + 1e-9) + 2e-15
    return rise, whole - rise / 2 - math.log1p(1 / copies)
