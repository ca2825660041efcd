"""Arithmetic on probabilities that rounds to the safe side."""

import math
from fractions import Fraction

from proofs.arithmetic import checks


def log_sum(*logs: float) -> float:
    top = max(logs)
    if math.isinf(top):
        return top
    return top + math.log(math.fsum(math.exp(log - top) for log in logs))


def rounded_up(log: float, *, scale: float = 0.0) -> float:
    """More than `log` by more than the rounding error of adding terms as large as `scale`."""
    return log if math.isinf(log) else log + 1e-12 + 1e-14 * (abs(log) + scale)


def probability(log: float) -> float:
    """At most 1, and never 0 through underflow."""
    if log == -math.inf:
        return 0.0
    return 1.0 if log >= 0 else min(1.0, math.nextafter(math.exp(rounded_up(log)), 1.0))


def sum_up(*chances: float) -> float:
    """The sum, rounded up, and at most 1."""
    total = math.fsum(chances)
    return min(1.0, total if math.fsum((*chances, -total)) <= 0 else math.nextafter(total, 2))


def union(events: int, copy_failure: float) -> float:
    """The union bound over so many events, rounded up."""
    exact = min(events * Fraction(checks.chance("copy_failure", copy_failure)), Fraction(1))
    return float(exact) if float(exact) >= exact else math.nextafter(float(exact), 2)


def share(events: int, beta: float) -> float:
    """The greatest chance whose `union` is at most `beta`."""
    exact = Fraction(checks.fraction("beta", beta)) / events
    result = float(exact) if float(exact) <= exact else math.nextafter(float(exact), 0)
    if result == 0:
        raise ValueError(f"beta={beta:g} is too small to share among so many queries")
    return result


def log_binomial_tail(trials: int, least: int, chance: float) -> float:
    """Bounds P(Binomial(trials, chance) >= least): exactly above the mean, and by 1 elsewhere."""
    if least <= trials * chance:
        return 0.0
    if chance == 0:
        return -math.inf
    factorials = math.lgamma(trials + 1)
    first = (
        factorials
        - math.lgamma(least + 1)
        - math.lgamma(trials - least + 1)
        + least * math.log(chance)
        + (trials - least) * math.log1p(-chance)
    )
    total = term = 1.0
    for successes in range(least, trials):
        ratio = (trials - successes) / (successes + 1) * chance / (1 - chance)
        term *= ratio
        if term < 1e-15:  # The ratios fall, so a geometric series covers the rest.
            total += term / (1 - ratio)
            break
        total += term
    return min(0.0, rounded_up(first + math.log(total), scale=2 * factorials + trials))


def log_poisson_tail(mean: float, count: int) -> float:
    """Bounds the chance that a Poisson variable is `count`, or further from the mean."""
    factorial = math.lgamma(count + 1)
    first = count * math.log(mean) - mean - factorial
    total = term = 1.0
    while term:
        ratio = mean / (count + 1) if count > mean else count / mean
        count += 1 if count > mean else -1
        term *= ratio
        if term < 1e-6 * (1 - ratio):  # The ratios fall, so a geometric series covers the rest.
            total += term / (1 - ratio)
            break
        total += term
    return min(0.0, rounded_up(first + math.log(total), scale=2 * (factorial + mean)))


def with_room(accuracy: float) -> float:
    """A little less, so that no rounding of an estimate or of a comparison can matter."""
    return max(accuracy * (1 - 1e-9) - 1e-12, accuracy / 2)
