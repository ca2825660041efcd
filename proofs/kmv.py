"""How often a KMV sketch misses, on a fixed stream. Derivation: kmv.md."""

import math

from proofs.arithmetic import checks
from proofs.arithmetic.search import least
from proofs.arithmetic.tails import log_poisson_tail, probability, sum_up, with_room

__all__ = ["MAX_KEYS", "MAX_SIZE", "checkpoints", "failure", "size"]

MAX_KEYS = 10**13
MAX_SIZE = 2**31

_STEPS_PER_ALPHA = 32


def failure(*, size: int, alpha: float) -> float:
    """A bound on the probability that one estimate is outside `1 ± alpha` times the distinct count.

    >>> round(failure(size=400, alpha=0.1), 3)
    0.046
    """
    size = checks.count("size", size, least=2, most=MAX_SIZE)
    alpha = checks.fraction("alpha", alpha)
    rare = (size - 1) / (1 + alpha) * (1 + 1e-15)
    ample = ((size - 1) / (1 - alpha) * (1 - 1e-15) - (size + 2) * 2**-20) * (1 - 2**-20)
    if ample < size or rare > size - 1:
        return 1.0
    too_high = probability(log_poisson_tail(rare, size))
    too_low = probability(log_poisson_tail(ample, size - 1))
    return sum_up(too_high, too_low, size / (alpha * (1 - alpha)) * 2**-64 * (1 + 1e-15))


def size(*, alpha: float, beta: float) -> int:
    """The least `size` whose `failure` is at most `beta`."""
    alpha, beta = checks.fraction("alpha", alpha), checks.fraction("beta", beta)
    # Past this, the term for collisions alone is too large.
    limit = min(MAX_SIZE, int(beta / 2 * alpha * (1 - alpha) * 2**64))
    found = least(lambda count: failure(size=count, alpha=alpha) <= beta, start=2, limit=limit)
    if found is None:
        raise ValueError(
            f"no KMV sketch of 64-bit hashes gives an error of {alpha:.3g} with a failure "
            f"probability of {beta:.3g}"
        )
    return found


def checkpoints(*, alpha: float) -> tuple[int, float]:
    """A number of distinct counts, and an accuracy at them that makes every count right."""
    step = checks.fraction("alpha", alpha) / _STEPS_PER_ALPHA
    count = 2 * (2 + int(math.log(MAX_KEYS) / math.log1p(step)))
    return count, with_room((alpha - step) / (1 + step))
