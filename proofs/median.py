"""RobustMedian: how many copies it needs, and how often it fails. Derivation: median.md.

`copy_failure` is the chance that one copy, rounded to the grid, misses `1 ± alpha` on a fixed
stream. `accuracy` gives the error that is left for it before rounding.
"""

import math

from proofs.arithmetic import checks, privacy
from proofs.arithmetic.tails import union, with_room

__all__ = ["accuracy", "copies", "default_epsilon", "failure", "paper_copies", "rounding_failure"]

# Among so few answers, it can pay to look at every query and so to leave its own answer out.
_SHORT = 16


def copies(*, queries: int, beta: float, copy_failure: float, grid_size: int) -> int:
    """The copies at which `failure`, with the `default_epsilon`, is at most `beta`.

    >>> copies(queries=10_000, beta=0.01, copy_failure=0.01, grid_size=1024)
    10774
    """
    chance, beta = privacy.checked_failure(copy_failure), checks.fraction("beta", beta)
    return privacy.copies(leak(queries, grid_size), chance, beta)


def failure(
    *, copies: int, queries: int, copy_failure: float, grid_size: int, epsilon: float | None = None
) -> float:
    """Bounds the chance of a wrong answer, at this `epsilon` or else at the best one."""
    return privacy.checked_bound(leak(queries, grid_size), copies, copy_failure, epsilon)


def default_epsilon(
    *, copies: int, queries: int, beta: float, grid_size: int, copy_failure: float | None = None
) -> float:
    """An epsilon that proves `beta`, if these copies and this `copy_failure` allow one.

    If not, the least at which the noise itself spoils no answer except with probability `beta`,
    supposing that fewer than a quarter of the copies are wrong at any query.
    """
    return privacy.default_epsilon(leak(queries, grid_size), copies, copy_failure, beta)


def accuracy(*, alpha: float, grid_ratio: float) -> float:
    """The error that a copy may have before it is rounded to the nearest power of `grid_ratio`."""
    alpha = checks.fraction("alpha", alpha)
    if not 1 < checks.real("grid_ratio", grid_ratio) <= 1 + alpha:
        raise ValueError(f"grid_ratio must lie between 1 and 1 + alpha, not {grid_ratio}")
    return with_room((1 + alpha) / math.sqrt(grid_ratio) - 1)


def rounding_failure(*, draws: int, grid_size: int) -> float:
    """What drawing in floating point adds to the chance of any event."""
    points = checks.count("grid_size", grid_size) + 32
    return union(checks.count("draws", draws) * points, 2.0**-50)


def paper_copies(*, queries: int, beta: float, grid_size: int) -> int:
    """The count from the proof of Shechner, Sadigurschi and Stemmer, at `copy_failure=0.1`."""
    queries, beta = checks.count("queries", queries), checks.fraction("beta", beta)
    return math.ceil(paper_constant(queries, beta, grid_size) * math.sqrt(queries))


def paper_constant(queries: int, beta: float, grid_size: int) -> float:
    """The paper's copies, divided by the root of the queries that one set of them answers."""
    total_epsilon, grid_size = 0.01, checks.count("grid_size", grid_size)
    delta = total_epsilon * beta / (2 * queries)
    rank_error = 2 * math.log(2 * grid_size * queries / beta) * math.sqrt(-8 * math.log(delta))
    return 10 * rank_error / total_epsilon


def leak(queries: int, grid_size: int, *, epoch: int | None = None) -> privacy.Leak:
    """The copies are replaced after every `epoch` queries."""
    queries = checks.count("queries", queries, most=2**200)
    length = min(queries, epoch or queries)
    looks = [(-(-queries // length), length / 32)]
    if length <= _SHORT:
        looks.append((queries, (length - 1) / 32))
    return privacy.Leak(tuple(looks), ((queries * checks.count("grid_size", grid_size), 0.5),))
