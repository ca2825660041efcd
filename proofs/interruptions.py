"""The thresholds of RobustInterruptions. Derivation: interruptions.md."""

from dataclasses import dataclass

from proofs import _checks

__all__ = ["Thresholds", "thresholds"]


@dataclass(frozen=True)
class Thresholds:
    accuracy: float
    """What each copy must achieve on a fixed stream."""
    agreement: float
    """Two estimates agree if neither exceeds the other by more than this factor."""
    scale: float
    """An estimate is multiplied by this before it is released."""


def thresholds(*, alpha: float) -> Thresholds:
    """The loosest thresholds that keep released answers within `1 ± alpha`.

    >>> round(thresholds(alpha=0.2).accuracy, 4)
    0.0675
    """
    alpha = _checks.fraction("alpha", alpha) * (1 - 1e-9)  # Room for rounding.
    agreement = ((1 + alpha) / (1 - alpha)) ** (1 / 3)
    accuracy = (agreement - 1) / (agreement + 1)
    scale = (1 + alpha) / ((1 + accuracy) * agreement)
    return Thresholds(accuracy * (1 - 1e-9), agreement, scale)
