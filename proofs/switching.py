"""SketchSwitching: its thresholds, its ring, and how often it fails. Derivation: switching.md."""

import math
from dataclasses import dataclass

from proofs.arithmetic import checks
from proofs.arithmetic.tails import share, union, with_room
from proofs.flips import checked_factor, monotone

__all__ = ["Thresholds", "copies", "copy_failure", "failure", "ring_uses", "thresholds"]

_SLACK = 1e-9  # Room for the rounding of the wrapper's comparisons.


@dataclass(frozen=True)
class Thresholds:
    tolerance: float
    """The last answer is repeated while it is within `1 ± tolerance` of the active estimate."""
    accuracy: float
    """What each copy must achieve on a fixed stream."""
    flip_factor: float
    """Accurate copies cause a switch only once the truth has changed by more than this factor."""
    ring_growth: float
    """A restarted copy may be read once the answer has grown by this factor."""
    ring_copies: int
    """With this many copies, the answer has always grown enough."""


def thresholds(*, alpha: float, flip_factor: float | None = None) -> Thresholds:
    """Thresholds that keep released answers within `1 ± alpha`.

    A larger `flip_factor`, which must be below `1 + alpha`, means fewer switches but needs more
    accurate copies. The default is `1 + alpha / 8`.

    >>> thresholds(alpha=0.2).ring_copies
    65
    """
    alpha = checks.fraction("alpha", alpha)
    factor = checked_factor(alpha=alpha, flip_factor=flip_factor)
    alpha *= 1 - _SLACK
    # The root of factor * (1 + a)**2 = (1 + alpha) * (1 - a), in a form that does not cancel.
    excess, slope = alpha - (factor - 1), 2 * factor + 1 + alpha
    accuracy = 2 * excess / (slope + math.sqrt(slope**2 + 4 * factor * excess))
    tolerance = (alpha - accuracy) / (1 + accuracy)
    lowest = max((1 - alpha) / (1 - tolerance), (1 + accuracy) / (1 + tolerance))
    missed = max(1 - math.sqrt(lowest / (1 - accuracy)), 1e-100)
    growth = (1 + accuracy) / (lowest * missed**2)
    ring = 2 + math.floor(math.log(growth) / -math.log1p(-tolerance) * (1 + _SLACK))
    return Thresholds(tolerance, with_room(accuracy), factor, growth, ring)


def copies(*, flips: int) -> int:
    """One for the first answer, one for each flip, and one to keep watch after the last."""
    return checks.count("flips", flips, least=0) + 2


def ring_uses(*, limits: Thresholds, lowest: float, highest: float) -> int:
    """The most copies that a ring reads, if the truth is 0 or from `lowest` to `highest`."""
    return 1 + monotone(
        lowest=lowest * (1 - limits.accuracy),
        highest=highest * (1 + limits.accuracy),
        factor=1 / (1 - limits.tolerance),
    )


def failure(*, copies: int, queries: int, copy_failure: float) -> float:
    """Bounds the chance of a wrong answer or, within `copies - 2` flips, of a refusal.

    `copy_failure` is the chance that one copy misses `thresholds().accuracy` on a fixed stream.
    For a ring, `copies` is `ring_uses`.
    """
    return union(_reads(copies, queries), copy_failure)


def copy_failure(*, copies: int, queries: int, beta: float) -> float:
    """The greatest `copy_failure` at which `failure` is at most `beta`."""
    return share(_reads(copies, queries), beta)


def _reads(copies: int, queries: int) -> int:
    queries = checks.count("queries", queries)
    return min(checks.count("copies", copies), queries) * queries
