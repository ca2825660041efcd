"""Plans along one axis, and the points at which another method becomes the cheapest."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from robustify.core.request import Request
from robustify.planner.plans import method_bytes, rows_for

_POINTS = 19


@dataclass(frozen=True)
class Crossover:
    at: int
    """To within 1%."""
    nbytes: float
    before: str
    after: str


@dataclass(frozen=True)
class Sweep:
    request: Request
    axis: str
    values: list[int]
    curves: dict[str, list[float]]
    """Bytes at each value, and infinity where the method cannot be certified."""
    crossovers: list[Crossover]


def sweep(request: Request, axis: str) -> Sweep:
    """`axis` is queries, interruptions or flips."""
    top = min(max(100 * request.queries, 10**6), 10**18) if axis == "queries" else request.queries
    values = sorted({round(top ** (step / (_POINTS - 1))) for step in range(_POINTS)})

    def size(method: str, value: int) -> float:
        return method_bytes(replace(request, **{axis: value}), method)  # type: ignore[arg-type]

    def crossover(low: int, high: int, before: str, after: str) -> Crossover:
        while high > max(1.01 * low, low + 1):
            middle = max(math.isqrt(low * high), low + 1)
            passed = size(after, middle) < size(before, middle)
            low, high = (low, middle) if passed else (middle, high)
        return Crossover(high, size(after, high), before, after)

    methods = rows_for(replace(request, **{axis: 1}))  # type: ignore[arg-type]
    curves = {method: [size(method, value) for value in values] for method in methods}
    best = [min(methods, key=lambda method: curves[method][i]) for i in range(len(values))]
    crossovers = [
        crossover(low, high, before, after)
        for (low, high), (before, after) in zip(pairwise(values), pairwise(best), strict=True)
        if before != after
    ]
    return Sweep(request, axis, values, curves, [c for c in crossovers if c.nbytes < math.inf])
