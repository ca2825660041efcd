"""How often a KMV sketch misses, on a fixed stream. Derivation: kmv.md."""

import math

from proofs.arithmetic import checks
from proofs.arithmetic.logs import checked_log, crossing, log_with_floor, log_without_floor
from proofs.arithmetic.search import least
from proofs.arithmetic.tails import log_poisson_tail, log_sum, probability, sum_up, with_room

__all__ = ["MAX_KEYS", "MAX_SIZE", "checkpoints", "failure", "log_failure", "size", "size_for_log"]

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
    return sum_up(*map(probability, _log_sides(size, alpha)), _collisions(size, alpha))


def log_failure(*, size: int, alpha: float) -> float:
    """As `failure`, but its logarithm. Hashes of 64 bits keep it above -43."""
    size = checks.count("size", size, least=2, most=MAX_SIZE)
    alpha = checks.fraction("alpha", alpha)
    return log_with_floor(log_sum(*_log_sides(size, alpha)), _collisions(size, alpha))


def size_for_log(*, alpha: float, log_beta: float) -> int | None:
    """About the least `size` whose `log_failure` is at most `log_beta`, if there is one."""
    alpha, log_beta = checks.fraction("alpha", alpha), checked_log("log_beta", log_beta)
    limit = min(MAX_SIZE, int(math.exp(log_beta) / 2 * alpha * (1 - alpha) * 2**64))
    slope = alpha / (1 + alpha) - math.log1p(alpha)  # Chernoff's, for too high.
    if limit < 2 or alpha < 2**-19:
        return None

    def excess(more: int) -> float:
        target = log_without_floor(log_beta, _collisions(1 + more, alpha))
        return log_sum(*_log_sides(1 + more, alpha)) - target

    guess = (log_beta + math.log1p(-3 * log_beta) / 2) / slope
    more = crossing(excess, guess=guess, slope=slope, limit=limit - 1)
    return None if more is None else 1 + more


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


def _log_sides(size: int, alpha: float) -> tuple[float, float]:
    """The chances of too high and of too low, but for collisions."""
    rare = (size - 1) / (1 + alpha) * (1 + 1e-15)
    ample = ((size - 1) / (1 - alpha) * (1 - 1e-15) - (size + 2) * 2**-20) * (1 - 2**-20)
    if ample < size or rare > size - 1:
        return 0.0, 0.0
    return log_poisson_tail(rare, size), log_poisson_tail(ample, size - 1)


def _collisions(size: int, alpha: float) -> float:
    return min(1.0, size / (alpha * (1 - alpha)) * 2**-64 * (1 + 1e-15))
