"""The amplification that online importance sampling needs. The derivation is in coresets.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from proofs.arithmetic import checks
from proofs.arithmetic.search import least
from proofs.arithmetic.tails import log_sum, probability, rounded_up, with_room

__all__ = [
    "FiniteQueries",
    "Net",
    "Queries",
    "Subspace",
    "amplification",
    "cuts",
    "failure",
    "game_failure",
    "tree_amplification",
    "tree_failure",
]

_MOST_AMPLIFICATION = 10**30
# For each dimension, the bits by which a stream of floats can raise its Gram determinant.
_DETERMINANT_BITS = 8400
_RADII = [0.5 * 0.7**step for step in range(60)]


@dataclass(frozen=True)
class Net:
    """If so many queries are within `alpha`, over so wide a range of costs, then all are right."""

    log_size: float
    alpha: float
    log_growth: float = 0.0


class Queries(Protocol):
    def online_nets(self, alpha: float, inflation: float) -> Iterator[Net]:
        """Any one of them will do. The coreset's costs are at most `inflation` times the true."""

    def offline_nets(self, alpha: float) -> Iterator[Net]: ...


@dataclass(frozen=True, kw_only=True)
class FiniteQueries:
    """The cost of each is at most `growth` times its first."""

    log_count: float
    growth: float

    def __post_init__(self) -> None:
        if checks.real("log_count", self.log_count) < 0:
            raise ValueError(f"log_count must be at least 0, not {self.log_count}")
        vars(self)["growth"] = _at_least_one("growth", self.growth)

    def online_nets(self, alpha: float, inflation: float) -> Iterator[Net]:
        yield Net(self.log_count, alpha, math.log(self.growth) + 1e-6)

    def offline_nets(self, alpha: float) -> Iterator[Net]:
        yield Net(self.log_count, alpha)


def cuts(*, vertices: int, growth: float, k_cuts: bool = False) -> FiniteQueries:
    n = checks.count("vertices", vertices)
    log_count = n * math.log(0.792 * n / math.log(n + 1)) if k_cuts else (n - 1) * math.log(2)
    return FiniteQueries(log_count=log_count, growth=growth)


@dataclass(frozen=True, kw_only=True)
class Subspace:
    """Every vector of `dim` numbers, under the cost `|row . vector| ** p`."""

    dim: int
    p: float
    condition: float

    def __post_init__(self) -> None:
        vars(self).update(
            dim=checks.count("dim", self.dim),
            p=checks.positive("p", self.p),
            condition=_at_least_one("condition", self.condition),
        )

    @property
    def log_spread(self) -> float:
        """What the measure of the condition is divided by, so that its least is 1."""
        return max(0.5, 1 / self.p) * math.log(self.dim)

    def online_nets(self, alpha: float, inflation: float) -> Iterator[Net]:
        d, p, q = self.dim, self.p, max(1, self.p)
        if p == 2:  # The matrix martingale fails as rarely as so many queries of one phase.
            log_volume = d * (_DETERMINANT_BITS * math.log(2) + math.log(d))
            yield Net(math.log(d + log_volume / math.e), alpha)
            return
        log_k = math.log(self.condition) + self.log_spread + math.log(inflation) / p
        log_growth = (2098 * (p + 1) + 64 + q) * math.log(2) + p * (log_k + math.log(d) / 2)
        for radius in _RADII:
            log_delta = q / p * math.log(radius) - log_k
            log_size = math.log(2 * d) + (d - 1) * log_sum(0, math.log(2) - log_delta)
            yield Net(log_size, self._on_the_net(alpha, radius), log_growth)

    def offline_nets(self, alpha: float) -> Iterator[Net]:
        if self.p == 2:
            yield Net(math.log(self.dim), alpha)
            return
        for radius in _RADII:
            log_size = self.dim * max(1, 1 / self.p) * math.log1p(2 / radius)
            yield Net(log_size, self._on_the_net(alpha, radius))

    def _on_the_net(self, alpha: float, radius: float) -> float:
        q = max(1, self.p)
        high, low = (1 + alpha) ** (1 / q), (1 - alpha) ** (1 / q)
        above = (1 + alpha) * ((1 - radius) / (1 + radius)) ** q - 1
        below = 1 - min((low + high * radius) / (1 - radius), 1) ** q
        return float(min(above, below)) - 1e-15 * q


def game_failure(*, amplification: float, alpha: float, growth: float) -> float:
    """Lemma 2.3: one sum, with chances of at least `amplification * item / true sum`."""
    alpha = with_room(checks.fraction("alpha", alpha))
    (net,) = FiniteQueries(log_count=0, growth=growth).online_nets(alpha, 1)
    return probability(_log_failure(net, checks.positive("amplification", amplification)))


def failure(
    queries: Queries, *, amplification: float, alpha: float, inflation: float | None = None
) -> float:
    """Of the online sampler. `inflation` is `1 + alpha`, or more if a tree adds its own error."""
    alpha = checks.fraction("alpha", alpha)
    inflation = max(1 + alpha, 1 if inflation is None else _at_least_one("inflation", inflation))
    strength = checks.positive("amplification", amplification) / inflation
    nets = queries.online_nets(with_room(alpha), inflation)
    return probability(min((_log_failure(net, strength) for net in nets), default=0.0))


def amplification(
    queries: Queries, *, alpha: float, beta: float, inflation: float | None = None
) -> int:
    """The least for which `failure` is at most `beta`."""
    beta = checks.fraction("beta", beta)
    return _found(
        least(
            lambda a: failure(queries, amplification=a, alpha=alpha, inflation=inflation) <= beta,
            limit=_MOST_AMPLIFICATION,
        )
    )


def tree_failure(queries: Queries, *, amplification: float, alpha: float, levels: int) -> float:
    """Of merge-and-reduce, until a block passes `levels`."""
    levels = checks.count("levels", levels)
    strength = checks.positive("amplification", amplification)
    each = math.expm1(math.log1p(with_room(checks.fraction("alpha", alpha))) / levels)
    nets = queries.offline_nets(each)
    log_reduces = math.log(levels + 2) + levels * math.log(2)
    return probability(log_reduces + min(_log_failure(net, strength) for net in nets))


def tree_amplification(queries: Queries, *, alpha: float, beta: float, levels: int) -> int:
    """The least for which `tree_failure` is at most `beta`."""
    beta = checks.fraction("beta", beta)
    return _found(
        least(
            lambda a: tree_failure(queries, amplification=a, alpha=alpha, levels=levels) <= beta,
            limit=_MOST_AMPLIFICATION,
        )
    )


def _log_failure(net: Net, strength: float) -> float:
    if net.alpha <= 0:
        return 0.0
    exponents = [strength * _rate(net.alpha), strength * _rate(-net.alpha)]
    # ln P - m / gamma is least near ln gamma = 1 / m.
    phases = max(1, math.ceil(min(net.log_growth * exponents[0], 1e300)))
    shrink = math.exp(-net.log_growth / phases)
    log_tail = log_sum(*(-exponent * shrink for exponent in exponents))
    return rounded_up(net.log_size + math.log(phases) + log_tail, scale=net.log_size - log_tail)


def _rate(u: float) -> float:
    """At most (1 + u) ln(1 + u) - u. Near 0 that formula cancels, and Bernstein's stands in."""
    exact = (1 + u) * math.log1p(u) - u if abs(u) > 1e-3 else u * u / (2 + 2 * abs(u) / 3)
    return exact * (1 - 1e-11)


def _found(result: int | None) -> int:
    if result is None:
        raise ValueError("no amplification can be certified for so small an alpha")
    return result


def _at_least_one(name: str, value: float) -> float:
    if (number := checks.real(name, value)) < 1:
        raise ValueError(f"{name} must be at least 1, not {number}")
    return number
