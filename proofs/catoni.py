"""How often Catoni's estimator over the rows of AMS misses. Derivation: catoni.md."""

import math

from proofs import ams
from proofs.arithmetic import checks
from proofs.arithmetic.logs import checked_log, log_with_floor, log_without_floor
from proofs.arithmetic.tails import log_sum, probability, rounded_up

__all__ = [
    "MAX_ROWS",
    "MAX_THETA",
    "MIN_THETA",
    "best_theta",
    "checked_theta",
    "default_theta",
    "failure",
    "log_failure",
    "shapes",
    "size",
]

MAX_ROWS = 2**28
MIN_THETA, MAX_THETA = 2.0**-16, 2.0**16

SLACK = 2.0**-29
"""How far from 0 the mean of the rows' influences may be, at an estimate."""

# What `shapes` offers: the fewest rows within each of these multiples of the least memory.
_ALLOWANCES = 1.0, 1.02, 1.045, 1.07, 1.095, 1.15


def log_failure(
    *, width: int, rows: int, theta: float, alpha: float, distinct_keys: int | None = None
) -> float:
    """The logarithm of a bound on the chance that one estimate is outside `1 ± alpha` times F2.

    `distinct_keys` is as for `ams.failure`.

    >>> round(log_failure(width=100, rows=10_000, theta=3.3, alpha=0.1))
    -1803
    """
    variance = ams.variance(checks.count("width", width, most=ams.MAX_WIDTH))
    rows, theta = checks.count("rows", rows, most=MAX_ROWS), checked_theta(theta)
    return min(
        log_with_floor(_log_failure(_log_factors(variance, theta, left), rows), blurred)
        for left, blurred in ams.splits(checks.fraction("alpha", alpha), distinct_keys)
    )


def failure(
    *, width: int, rows: int, theta: float, alpha: float, distinct_keys: int | None = None
) -> float:
    """As `log_failure`, but the probability itself, which is never rounded to 0."""
    return probability(
        log_failure(width=width, rows=rows, theta=theta, alpha=alpha, distinct_keys=distinct_keys)
    )


def checked_theta(theta: object) -> float:
    number = checks.real("theta", theta)
    if not MIN_THETA <= number <= MAX_THETA:
        raise ValueError(f"theta must lie from 2**-16 to 2**16, not {number}")
    return number


def default_theta(width: int) -> float:
    """For when no accuracy is named. It suits one of `1 / sqrt(width)`."""
    return math.sqrt(width) / 3


def best_theta(*, width: int, alpha: float) -> float:
    """The one that makes both sides of the bound equal, to four digits."""
    variance = 2 / width
    # Past this accuracy, the balanced bound would grow again.
    square = min(alpha**2, math.sqrt(variance**2 + variance) - variance)
    theta = float(f"{math.sqrt(square) * (1 - square) / (variance + square):.4g}")
    return min(max(theta, MIN_THETA), MAX_THETA)


def shapes(
    *, alpha: float, log_beta: float, distinct_keys: int | None = None, overhead: float = 8
) -> list[tuple[int, int, float]]:
    """A few `(width, rows, theta)` whose `log_failure` is at most `log_beta`, or none.

    The first is the smallest, where a row costs `overhead` counters beside its own. The others
    have fewer and wider rows, and are at most 15% larger.
    """
    alpha, log_beta = checks.fraction("alpha", alpha), checked_log("log_beta", log_beta)
    if (split := ams.best_split(alpha, log_beta, distinct_keys)) is None:
        return []
    left, blurred = split
    target = log_without_floor(log_beta, blurred)
    ladder = _ladder(left, target, overhead)
    least = min(ladder, default=(0.0,))[0]
    chosen = {
        min((rows, width) for cost, width, rows in ladder if cost <= allowance * least)[1]
        for allowance in (_ALLOWANCES if ladder else ())
    }
    found = []
    for width in sorted(chosen):
        theta = best_theta(width=width, alpha=left)
        factors = _log_factors(ams.variance(width), theta, left)
        if (rows := _rows(factors, target)) is not None:
            found.append((width, rows, theta))
    found.sort(key=lambda shape: (shape[0] + overhead) * shape[1])
    return [new for i, new in enumerate(found) if all(new[1] < old[1] for old in found[:i])]


def size(*, alpha: float, beta: float, distinct_keys: int | None = None) -> tuple[int, int, float]:
    """A `(width, rows, theta)` of about the least memory whose `failure` is at most `beta`."""
    log_beta = math.log(checks.fraction("beta", beta)) - 1e-9  # `failure` rounds up once more.
    if found := shapes(alpha=alpha, log_beta=log_beta, distinct_keys=distinct_keys):
        return found[0]
    keys = "" if distinct_keys is None else f" on {distinct_keys:,} keys"
    raise ValueError(
        f"no AMS sketch with Catoni's estimator gives an error of {alpha:.3g} with a failure "
        f"probability of {beta:.3g}{keys}"
    )


def _log_factors(variance: float, theta: float, alpha: float) -> tuple[float, float]:
    """What one row adds to the logarithm of the chance of too high, and of too low."""

    def side(sign: int) -> float:
        best = (1 / theta + sign * variance) / (1 + variance)
        t = max(0.0, min(best, alpha / (1 + sign * alpha) * (1 - 1e-15)))
        second_moment = t * t + variance * (1 - sign * t) ** 2
        return math.log1p(theta * (theta * second_moment / 2 - t)) + SLACK

    return side(1), side(-1)


def _log_failure(factors: tuple[float, float], rows: int) -> float:
    return min(0.0, rounded_up(log_sum(rows * factors[0], rows * factors[1])))


def _rows(factors: tuple[float, float], log_beta: float) -> int | None:
    worse = max(factors)
    if worse >= 0 or (enough := (log_beta - math.log(2)) / worse * (1 + 1e-11)) > MAX_ROWS:
        return None
    # The better side adds less than the worse one, which may spare some rows.
    spared = math.log1p(math.exp(log_beta / worse * (min(factors) - worse)))
    for rows in (math.ceil((log_beta - spared) / worse), math.ceil(enough)):
        if _log_failure(factors, rows) <= log_beta:
            return rows
    return None


def _ladder(alpha: float, log_beta: float, overhead: float) -> list[tuple[float, int, int]]:
    """`(memory, width, rows)` by the balanced bound, as the width grows past its best."""
    needed, square = math.log(2) - log_beta, alpha**2
    ladder: list[tuple[float, int, int]] = []
    least, width = math.inf, max(1, int(0.8 * math.sqrt(2 * overhead) / max(alpha, 1e-9)))
    while width <= ams.MAX_WIDTH and width + overhead <= _ALLOWANCES[-1] * least:
        variance = 2 / width
        used = min(square, math.sqrt(variance**2 + variance) - variance)
        gain = -math.log1p(-used * (1 - used) / (variance + used) / 2) - SLACK
        if gain * MAX_ROWS > needed:
            if (width + overhead) * needed / gain > _ALLOWANCES[-1] * least:
                break
            rows = math.ceil(needed / gain)
            # The rows were rounded up, so narrower ones may do.
            fall = -math.expm1(-needed / rows - SLACK)
            narrow = min(width, math.ceil(2 / (used * ((1 - used) / (2 * fall) - 1))))
            ladder.append(((narrow + overhead) * rows, narrow, rows))
            least = min(least, ladder[-1][0])
        width += 1 + width // 10
    return ladder
