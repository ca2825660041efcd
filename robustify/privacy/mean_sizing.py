"""Sizing a noisy mean: a copy's accuracy, its failure and the count, all together."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import product

from oblivious import Design
from proofs import noisy_mean
from proofs.noisy_mean import Rule
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.privacy.sizing import near_best

# A point of the search is a pair of logarithms: of the copies' share of alpha over the noise's,
# and of how far a copy's log-failure lies below ln(beta / queries).
_Point = tuple[float, float]
_STARTS = list(product([0.0, 2.0], [0.375 * step for step in range(15)]))
_STRIDES = 2.0, 1.0, 0.5, 0.25, 0.125
_MOVES = (1, 0), (-1, 0), (0, 0.5), (0, -0.5), (1, 1), (-1, -1)
_FEW = 64  # Below so many copies, rounding their count up wastes bytes that matter.


def mean_sizings(
    request: Request, epoch: Callable[[Design, int], int] | None = None
) -> list[Sizing]:
    """With an `epoch`, so many copies of a base answer that many queries and are replaced."""
    alpha, queries = request.alpha, request.queries
    beta = request.certifier.spare(noisy_mean.rounding_failure(draws=queries))
    noisy_mean.rule_for(alpha=alpha, accuracy=alpha / 2, queries=queries, beta=beta)  # It checks.
    found: list[Sizing] = []

    def counted(rule: Rule, accuracy: float, log_failure: float) -> Iterator[Sizing]:
        for design in request.design.shapes(rule.accuracy, log_failure):
            with suppress(ValueError):
                copies = noisy_mean.copies(
                    rule=rule,
                    queries=queries,
                    beta=beta,
                    log_copy_failure=design.log_failure(rule.accuracy),
                    epoch=(lambda copies: epoch(design, copies)) if epoch else None,  # noqa: B023
                )
                yield Sizing(design, copies, {"copies": copies, "copy_accuracy": accuracy})

    @cache
    def least_bytes(point: _Point) -> float:
        accuracy = float(f"{math.tanh(math.atanh(alpha) / (1 + math.exp(-point[0]))):.4g}")
        try:
            rule = noisy_mean.rule_for(alpha=alpha, accuracy=accuracy, queries=queries, beta=beta)
        except ValueError:
            return math.inf
        here = list(counted(rule, accuracy, math.log(beta / queries) - math.exp(point[1])))
        if here and (copies := here[0].copies) < _FEW and (design := here[0].design):
            length = epoch(design, copies) if epoch else None
            enough = noisy_mean.log_copy_failure(
                rule=rule, copies=copies, queries=queries, beta=beta, epoch=length
            )
            here += counted(rule, accuracy, enough)
        found.extend(here)
        return min((sizing.nbytes for sizing in here), default=math.inf)

    best = min(_STARTS, key=least_bytes)
    if not found:
        raise ValueError("no base of this kind fails seldom enough")
    for stride in _STRIDES:
        while True:
            around = ((best[0] + stride * x, best[1] + stride * y) for x, y in _MOVES)
            if least_bytes(better := min(around, key=least_bytes)) >= 0.999 * least_bytes(best):
                break
            best = better
    return near_best(found)
