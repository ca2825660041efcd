"""How often an AMS sketch misses, on a fixed stream. Derivation: ams.md."""

import math

from proofs import _checks
from proofs._search import least
from proofs._tails import log_binomial_tail, log_sum, probability

__all__ = ["MAX_WIDTH", "failure", "size"]

MAX_WIDTH = 2**31

# A row's keys and its sum of squares take as much room as this many 64-bit counters.
_ROW_OVERHEAD = 8


def failure(*, width: int, rows: int, alpha: float) -> float:
    """A bound on the probability that one estimate is outside `1 ± alpha` times F2.

    >>> round(failure(width=1000, rows=1, alpha=0.2), 6)
    0.05
    """
    return _failure(
        _checks.count("width", width, most=MAX_WIDTH),
        _checks.count("rows", rows),
        _checks.fraction("alpha", alpha),
    )


def size(*, alpha: float, beta: float) -> tuple[int, int]:
    """The `(width, rows)` of least memory whose `failure` is at most `beta`."""
    alpha, beta = _checks.fraction("alpha", alpha), _checks.fraction("beta", beta)
    # An even number of rows is no better than one fewer, and the best is near 1.7 ln(1 / beta).
    widths = {rows: _width(rows, alpha, beta) for rows in range(1, 6 - int(3 * math.log(beta)), 2)}
    shapes = [(width, rows) for rows, width in widths.items() if width is not None]
    if not shapes:
        raise ValueError(f"alpha={alpha:.3g} needs an AMS sketch wider than {MAX_WIDTH:,}")
    return min(shapes, key=lambda shape: (shape[0] + _ROW_OVERHEAD) * shape[1])


def _width(rows: int, alpha: float, beta: float) -> int | None:
    return least(lambda width: _failure(width, rows, alpha) <= beta, limit=MAX_WIDTH)


def _failure(width: int, rows: int, alpha: float) -> float:
    share, extra = divmod(2**32, width)
    collision = (extra * (share + 1) ** 2 + (width - extra) * share**2) / 2**64
    chebyshev = 2 * collision / alpha / alpha * (1 + 1e-14)
    if chebyshev > 1e6:
        return 1.0
    cantelli = chebyshev / (1 + chebyshev)

    def half_the_rows(chance: float) -> float:
        return log_binomial_tail(rows, (rows + 1) // 2, chance)

    by_side = log_sum(half_the_rows(cantelli), half_the_rows(min(cantelli, chebyshev / 2)))
    return probability(min(half_the_rows(chebyshev), by_side))
