"""RobustInterruptions: its thresholds, and how often it fails. Derivation: interruptions.md."""

import math
from dataclasses import dataclass

from proofs.arithmetic import checks
from proofs.arithmetic.tails import share, union, with_room

__all__ = ["Thresholds", "copies", "copy_failure", "failure", "paper_copies", "thresholds"]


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
    alpha = checks.fraction("alpha", alpha)
    alpha *= (
        1 - 1e-9 if alpha > 1e-13 else 0.5
    )  # A tiny alpha needs more room for a rounding.  # Room for rounding.
    agreement = ((1 + alpha) / (1 - alpha)) ** (1 / 3)
    accuracy = (agreement - 1) / (agreement + 1)
    scale = (1 + alpha) / ((1 + accuracy) * agreement)
    return Thresholds(with_room(accuracy), agreement, scale)


def copies(*, interruptions: int, chained: bool = False) -> int:
    """A pair for each interruption, and one more. In a chain, neighbouring pairs share a copy."""
    pairs = checks.count("interruptions", interruptions, least=0) + 1
    return pairs + 1 if chained else 2 * pairs


def failure(
    *, interruptions: int, queries: int, copy_failure: float, chained: bool = False
) -> float:
    """Bounds the chance of a wrong answer or, within `interruptions`, of a refusal.

    `copy_failure` is the chance that one copy misses `thresholds().accuracy` on a fixed stream.
    """
    return union(_reads(interruptions, queries, chained), copy_failure)


def copy_failure(*, interruptions: int, queries: int, beta: float, chained: bool = False) -> float:
    """The greatest `copy_failure` at which `failure` is at most `beta`."""
    return share(_reads(interruptions, queries, chained), beta)


def paper_copies(*, interruptions: int) -> int:
    """The count in Shechner, Sadigurschi and Stemmer's Algorithm 2. It is one pair short."""
    return copies(interruptions=interruptions) - 2


def _reads(interruptions: int, queries: int, chained: bool) -> int:
    streams = copies(interruptions=interruptions, chained=chained)
    if chained:  # The plans on which a check may go on to answer.
        streams += math.comb(interruptions + 1, 2)
    return streams * checks.count("queries", queries)
