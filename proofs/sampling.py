"""How large a uniform sample must be, against an adversary who sees it. Derivation: sampling.md.

`log_ranges` is the natural logarithm of the number of subsets whose shares must be right.
"""

import math

from proofs.arithmetic import checks
from proofs.arithmetic.search import argmin, least
from proofs.arithmetic.tails import log_sum, probability, rounded_up, with_room

__all__ = [
    "MAX_LENGTH",
    "bernoulli_failure",
    "bernoulli_rate",
    "log_short_values",
    "paper_bernoulli_rate",
    "paper_reservoir_size",
    "reservoir_failure",
    "reservoir_size",
    "static_size",
]

MAX_LENGTH = 10**15

_LOG_COIN_ERROR = math.log(1e-40)
_RATE_STEPS = 2**10  # In one expected item.


def reservoir_failure(
    *,
    size: int,
    alpha: float,
    log_ranges: float,
    length: int,
    continuous: bool = True,
    replace: bool = False,
) -> float:
    """A bound on the probability that some share in the sample is off by more than `alpha`.

    That is after exactly `length` items or, if `continuous`, at any time until then.
    """
    size = checks.count("size", size)
    alpha, log_ranges, length = _checked(alpha, log_ranges, length)
    first = 2 if replace else size + 1  # Until then the sample is the stream.
    if length < first:
        return 0.0

    def log_phase(growth: float) -> float:
        return -(alpha**2) * size / (growth**2 * (1 + 1 / size) + 2 * alpha * growth / 3)

    def log_phases(phases: int) -> float:
        return math.log(phases) + log_phase((length / first) ** (1 / phases) * (1 + 1e-14))

    log = log_phase(1)
    if continuous:
        each_time = log + math.log(length - first + 1)
        best = argmin(lambda step: log_phases(round(1.1**step)), 0, 250)
        log = min(each_time, log_phases(round(1.1**best)))
    shares = rounded_up(math.log(2) + log_ranges + log, scale=log_ranges)
    return probability(log_sum(shares, _LOG_COIN_ERROR))


def reservoir_size(
    *,
    alpha: float,
    beta: float,
    log_ranges: float,
    length: int = MAX_LENGTH,
    continuous: bool = True,
    replace: bool = False,
) -> int:
    """The least size whose `reservoir_failure` is at most `beta`.

    >>> reservoir_size(alpha=0.05, beta=0.01, log_ranges=64 * math.log(2), length=10**12)
    24081
    """
    beta = checks.fraction("beta", beta)

    def enough(size: int) -> bool:
        return beta >= reservoir_failure(
            size=size,
            alpha=alpha,
            log_ranges=log_ranges,
            length=length,
            continuous=continuous,
            replace=replace,
        )

    size = least(enough, limit=MAX_LENGTH)
    if size is None:
        raise ValueError(f"no sample of a practical size gives alpha={alpha:g}")
    return size


def bernoulli_failure(
    *, rate: float, alpha: float, log_ranges: float, length: int, continuous: bool = True
) -> float:
    """A bound on the probability that the sample is empty, or some share is off by over `alpha`.

    That is after exactly `length` items or, if `continuous`, at any time from then on.
    """
    rate = checks.chance("rate", rate)
    alpha, log_ranges, length = _checked(alpha, log_ranges, length)
    expected = with_room(rate * length)
    if rate == 1 or expected < 1:
        return float(rate < 1)

    def exponent(growth: float) -> float:
        return alpha**2 * expected / (2 * growth + 2 * alpha / 3)

    def log_phases(step: int) -> float:
        gain = 0.9**step
        return -exponent(1 + gain) - math.log(-math.expm1(-gain * exponent(1 + gain)))

    log = log_phases(argmin(log_phases, 0, 150)) if continuous else -exponent(1)
    shares = rounded_up(math.log(4) + log_ranges + log, scale=log_ranges)
    return probability(log_sum(shares, -expected, _LOG_COIN_ERROR))


def bernoulli_rate(
    *, alpha: float, beta: float, log_ranges: float, length: int, continuous: bool = True
) -> float:
    """Nearly the least rate whose `bernoulli_failure` is at most `beta`. It may be 1."""
    beta = checks.fraction("beta", beta)
    whole = _RATE_STEPS * checks.count("length", length, most=MAX_LENGTH)

    def enough(steps: int) -> bool:
        return beta >= bernoulli_failure(
            rate=steps / whole,
            alpha=alpha,
            log_ranges=log_ranges,
            length=length,
            continuous=continuous,
        )

    return (least(enough, limit=whole) or whole) / whole


def log_short_values(room: int) -> float:
    """Bounds the logarithm of the number of values, of one kind, that take at most `room` bytes.

    >>> reservoir_size(alpha=0.05, beta=0.01, log_ranges=log_short_values(16), length=10**12)
    45536
    """
    bits = 8 * max(checks.count("room", room), 8)
    return bits * math.log(2) + math.log(8 * bits + 9)


def static_size(*, alpha: float, beta: float) -> int:
    """What is enough for all prefixes, or for one subset, if the stream is fixed in advance.

    >>> static_size(alpha=0.25, beta=0.1)
    24
    """
    alpha, beta = checks.fraction("alpha", alpha), checks.fraction("beta", beta)
    return math.ceil(math.log(2 / beta) / (2 * alpha**2))


def paper_reservoir_size(*, alpha: float, beta: float, log_ranges: float) -> int:
    """Theorem 1.2 of Ben-Eliezer and Yogev, for comparison."""
    alpha, beta = checks.fraction("alpha", alpha), checks.fraction("beta", beta)
    return math.ceil(2 * (_logarithm(log_ranges) + math.log(2 / beta)) / alpha**2)


def paper_bernoulli_rate(*, alpha: float, beta: float, log_ranges: float, length: int) -> float:
    """Theorem 1.2 of Ben-Eliezer and Yogev, for comparison."""
    alpha, beta = checks.fraction("alpha", alpha), checks.fraction("beta", beta)
    expected = 10 * (_logarithm(log_ranges) + math.log(4 / beta)) / alpha**2
    return min(1.0, expected / checks.count("length", length))


def _checked(alpha: float, log_ranges: float, length: int) -> tuple[float, float, int]:
    return (
        with_room(checks.fraction("alpha", alpha)),
        _logarithm(log_ranges),
        checks.count("length", length, most=MAX_LENGTH),
    )


def _logarithm(log_ranges: float) -> float:
    if checks.real("log_ranges", log_ranges) < 0:
        raise ValueError(f"log_ranges must be at least 0, not {log_ranges}")
    return float(log_ranges)
