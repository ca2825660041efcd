"""One copy for each query, and one copy for a fixed stream. Derivation: one_copy.md."""

from proofs.arithmetic import checks
from proofs.arithmetic.tails import share, union, with_room

__all__ = ["accuracy", "copy_failure", "failure"]


def accuracy(*, alpha: float) -> float:
    """What each copy must achieve on a fixed stream: `alpha`, less some room for rounding."""
    return with_room(checks.fraction("alpha", alpha))


def failure(*, queries: int, copy_failure: float) -> float:
    """Bounds the chance of a wrong answer.

    `copy_failure` is the chance that one copy misses `accuracy` on a fixed stream.

    >>> failure(queries=4, copy_failure=0.125)
    0.5
    """
    return union(checks.count("queries", queries), copy_failure)


def copy_failure(*, queries: int, beta: float) -> float:
    """The greatest `copy_failure` at which `failure` is at most `beta`."""
    return share(checks.count("queries", queries), beta)
