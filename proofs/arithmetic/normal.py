"""The tail of the standard normal law and its inverse, in logarithms, rounded to the safe side."""

import math

# Here erfc is still a normal float, and the series is already within 4e-13.
_SERIES_FROM = 35.0
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_MARGIN = 1e-11


def log_tail(x: float) -> float:
    """At least ln P(Z > x)."""
    log = _log_tail(x)
    return log if math.isinf(log) else min(0.0, log + _MARGIN * (1 - log))


def quantile(log: float) -> float:
    """An x at which ln P(Z > x) is at least `log`, and nearly the greatest. From 1/2 up, -inf."""
    if log == -math.inf:
        return math.inf
    target = log + 2 * _MARGIN * (1 - log)
    if target >= -math.log(2):
        return -math.inf
    # The logarithm is concave, so Newton's steps fall to the root from above.
    x = math.sqrt(-2 * target)
    while (short := target - (at := _log_tail(x))) > _MARGIN * (1 - log):
        x -= short / (x if x > 1e3 else math.exp(-x * x / 2 - _LOG_ROOT_2PI - at))
    return x


def _log_tail(x: float) -> float:
    if x < _SERIES_FROM:
        return math.log(math.erfc(x / math.sqrt(2)) / 2)
    s = 1 / (x * x)
    series = 1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))
    return -x * x / 2 - math.log(x) - _LOG_ROOT_2PI + math.log(series)
