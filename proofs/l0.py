"""How often an L0 sampler fails, on a fixed stream. Derivation: l0.md."""

from fractions import Fraction

from proofs.arithmetic import checks
from proofs.arithmetic.tails import sum_up

__all__ = ["LEVELS", "MAX_WEIGHT", "PRIME", "failure", "repetitions"]

PRIME = 2**61 - 1
LEVELS = 64
MAX_WEIGHT = 2**59

_MISS = Fraction(1, 3) + Fraction(1, 512)
_MOST_USEFUL = 40  # Beyond it, false recoveries outweigh misses.


def failure(*, repetitions: int) -> float:
    """A bound on the probability that a support with keys in it yields none of them."""
    repetitions = checks.count("repetitions", repetitions)
    all_miss = float(_MISS ** min(repetitions, 200)) * (1 + 1e-15)
    return sum_up(all_miss, repetitions * LEVELS * 2.0**-60)


def repetitions(*, beta: float) -> int:
    """The fewest whose `failure` is at most `beta`.

    >>> repetitions(beta=0.01)
    5
    """
    beta = checks.fraction("beta", beta)
    for count in range(1, _MOST_USEFUL):
        if failure(repetitions=count) <= beta:
            return count
    raise ValueError(f"checks of 61 bits cannot give beta={beta:g}: the least is 2e-15")
