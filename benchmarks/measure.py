"""How a ratio is measured and judged."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from llvmlite.binding import get_host_cpu_features

Trial: TypeAlias = Callable[[], float]
"""Runs once, and returns the cost of one operation."""


def has_avx512() -> bool:
    """With the multiplication of 64-bit lanes, which the hashes are made of."""
    try:
        return bool(get_host_cpu_features().get("avx512dq"))
    except RuntimeError:  # LLVM cannot tell on this platform.
        return False


def by_processor(*, avx512: float, other: float) -> float:
    """The target for this machine. Our hashing is vectorised and our rivals' is not, and the
    processors without AVX-512 on which we measured are also slower at calls from Python.
    """
    return avx512 if has_avx512() else other


@dataclass(frozen=True)
class Comparison:
    name: str
    first: list[float]
    second: list[float]
    unit: str = "s"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def ratios(self) -> list[float]:
        return [first / second for first, second in zip(self.first, self.second, strict=True)]

    @property
    def ratio(self) -> float:
        return statistics.median(self.ratios)

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.ratio <= (self.at_most or self.ratio)

    def row(self) -> str:
        target = "none"
        if self.at_least or self.at_most:
            target = f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:g}"
        low, _, high = statistics.quantiles(self.ratios, method="inclusive")
        costs = " ÷ ".join(self._cost(statistics.median(x)) for x in (self.first, self.second))
        ratio = f"**{self.ratio:.3g}** ({low:.3g} to {high:.3g})"
        return f"| {self.name} | {costs} | {ratio} | {target}{'' if self.met else ', MISSED'} |"

    def _cost(self, value: float) -> str:
        if self.unit == "B":
            return f"{value / 1e6:.0f} MB"
        scales = (1, "s"), (1e-3, "ms"), (1e-6, "µs")
        scale, unit = next((pair for pair in scales if value >= pair[0]), (1e-9, "ns"))
        return f"{value / scale:.3g} {unit}"


def timed(work: Callable[[], object], operations: int = 1) -> Trial:
    def trial() -> float:
        start = time.perf_counter()
        work()
        return (time.perf_counter() - start) / operations

    return trial


def side_by_side(first: Trial, second: Trial, rounds: int = 61) -> tuple[list[float], list[float]]:
    """The two take turns, after a warm-up, so that a busy machine slows both alike."""
    first(), second()
    pairs = [(first(), second()) for _ in range(rounds)]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]
