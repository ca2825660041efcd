"""The argument that all private wrappers share: copies that stay hidden stay accurate.

Derivation: median.md. There, `j` is the size of a subset of the copies and `m` the number of bad
copies that is feared.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from proofs.arithmetic import checks
from proofs.arithmetic.search import argmin, least
from proofs.arithmetic.tails import log_sum, probability, rounded_up

MAX_COPIES = 2**52
# A plan, the wrapper that it builds and that wrapper's guarantee all ask for the same bound.
_REMEMBERED = 1024


@dataclass(frozen=True)
class Leak:
    """A release rule, in units of its epsilon."""

    looks: tuple[tuple[int, float], ...]
    """`(n, rho)`: the lemma is used `n` times, on answers that are `rho * epsilon**2`-zCDP in the
    removal of one copy. Each entry gives a bound by itself, and the least is taken."""
    noises: tuple[tuple[int, float], ...]
    """`(n, r)`: `n` mishaps, each of chance `exp(-r * epsilon * (copies / 2 - m + 1))`."""

    @property
    def rho(self) -> float:
        """The least of the `looks`. It is 0 if no answer comes before any query."""
        return min(rho for _, rho in self.looks)

    @property
    def ways(self) -> list["Leak"]:
        """One for each of the `looks`. They are searched apart, as each has its own valley."""
        return [Leak((look,), self.noises) for look in self.looks]


def checked_failure(copy_failure: float) -> float:
    chance = checks.chance("copy_failure", copy_failure)
    if chance >= 0.5:
        raise ValueError(
            f"copy_failure must be below 1/2, not {chance:g}: no number of copies helps a median "
            "when half of them may be wrong"
        )
    return chance


def checked_bound(leak: Leak, copies: int, copy_failure: float, epsilon: float | None) -> float:
    copies, chance = checks.count("copies", copies, most=MAX_COPIES), checked_failure(copy_failure)
    if epsilon is None:
        return _best_failure(leak, copies, chance)
    return _failure(leak, copies, chance, checks.positive("epsilon", epsilon))


@lru_cache(_REMEMBERED)
def _failure(leak: Leak, copies: int, chance: float, epsilon: float) -> float:
    if len(leak.looks) > 1:
        return min(_failure(way, copies, chance, epsilon) for way in leak.ways)

    def log_bound(m: int) -> float:
        margin = copies / 2 - m + 1
        noises = (
            rounded_up(math.log(events) - rate * epsilon * margin, scale=2 * math.log(events))
            for events, rate in leak.noises
        )
        return log_sum(_log_many_bad(leak, copies, m, chance, epsilon), *noises, -1e4)

    return probability(log_bound(argmin(log_bound, *_feared(copies, chance))))


@lru_cache(_REMEMBERED)
def _epsilon(leak: Leak, copies: int, chance: float, beta: float) -> float:
    """Gives half of `beta` to the noise, and leaves the least chance of many bad copies."""
    reach = _reach(leak, beta / 2)

    def at(m: int) -> float:
        return reach / (copies / 2 - m + 1)

    def best(way: Leak) -> tuple[float, int]:
        def log_bound(m: int) -> float:
            return _log_many_bad(way, copies, m, chance, at(m))

        m = argmin(log_bound, *_feared(copies, chance))
        return log_bound(m), m

    return at(min(map(best, leak.ways))[1])


def proves(leak: Leak, copies: int, chance: float, beta: float) -> bool:
    # With a little to spare, so that a caller who rounds the noise differently still agrees.
    return _failure(leak, copies, chance, _epsilon(leak, copies, chance, beta)) <= beta * (1 - 1e-9)


def default_epsilon(leak: Leak, copies: int, copy_failure: float | None, beta: float) -> float:
    """One that proves `beta` if there is one; if not, one that suits a quarter of bad copies."""
    copies, beta = checks.count("copies", copies, most=MAX_COPIES), checks.fraction("beta", beta)
    chance = 1.0 if copy_failure is None else checks.chance("copy_failure", copy_failure)
    if chance < 0.5 and proves(leak, copies, chance, beta):
        return _epsilon(leak, copies, chance, beta)
    return _reach(leak, beta) / (copies / 2 - math.ceil(copies / 4) + 1)


def _best_failure(leak: Leak, copies: int, chance: float) -> float:
    def target(step: int) -> float:
        return math.exp(-step / 10**6)

    def at(step: int) -> float:
        return _failure(leak, copies, chance, _epsilon(leak, copies, chance, target(step)))

    # The bound follows its target down, until the copies no longer suffice.
    last = 690 * 10**6
    missed = least(lambda step: at(step) > target(step), limit=last) or last
    return min(at(missed - 1), at(argmin(at, max(missed - 10**6, 0), missed + 10**6)))


def copies(leak: Leak, chance: float, beta: float) -> int:
    start = int(min(0.98 * rough_copies(leak, chance, beta), MAX_COPIES)) if chance else 0
    if start < 1 or proves(leak, start, chance, beta):
        start = 1
    return least_copies(lambda count: proves(leak, count, chance, beta), start)


def least_copies(enough: Callable[[int], bool], start: int) -> int:
    found = least(enough, start=start, limit=MAX_COPIES)
    if found is None:
        raise ValueError(f"no number of copies up to {MAX_COPIES:.1e} proves this target")
    return found


def rough_copies(leak: Leak, chance: float, beta: float) -> float:
    """Near `copies` and far quicker, for ranking bases. It is no bound."""
    if len(leak.looks) > 1:
        return min(rough_copies(way, chance, beta) for way in leak.ways)
    ((uses, rho),) = leak.looks
    surprise, needed = -math.log(chance), math.log(2 * uses) - math.log(beta)

    def allowed(j: int, cost: float) -> float:
        return (math.sqrt(j * surprise) - math.sqrt(needed + j * cost)) / j

    def at(hundredths: int) -> float:
        share = chance + (0.5 - chance) * hundredths / 100
        cost = -math.log(share)
        # The best subset is three to four times the least that can prove anything.
        if cost >= surprise * (1 - 1e-12):
            return math.inf
        j = math.floor(3.6 * needed / (surprise - cost))
        root_rho = max(allowed(j or 1, cost), allowed(j + 1, cost))
        return 1 / max(root_rho * (0.5 - share), 1e-100)

    return at(argmin(at, 1, 99)) * _reach(leak, beta / 2) * math.sqrt(rho or 1 / 32)


def _reach(leak: Leak, beta: float) -> float:
    """The epsilon times the margin at which the noise causes mishaps with chance `beta`."""
    each = math.log(beta) - math.log(len(leak.noises))
    return max((math.log(events) - each) / rate for events, rate in leak.noises)


def _feared(copies: int, chance: float) -> tuple[int, int]:
    most = (copies + 1) // 2
    return min(max(1, int(chance * copies)), most), most


def _log_many_bad(leak: Leak, copies: int, m: int, chance: float, epsilon: float) -> float:
    """Bounds the chance that `m` or more copies are bad at one of the queries looked at."""
    if chance == 0:
        return -math.inf
    ((uses, rho),) = leak.looks
    surprise, root_rho = -math.log(chance), math.sqrt(rho) * epsilon
    first = math.log(copies / m)

    def parts(j: int) -> tuple[float, float]:
        all_bad = -(max(math.sqrt(j * surprise) - j * root_rho, 0.0) ** 2)
        return all_bad, j * (first + math.log((copies - j + 1) / (m - j + 1))) / 2

    # Up to the least of `all_bad`, the sum is convex in j.
    low, high = 1, m
    if 2 * root_rho * math.sqrt(m) > math.sqrt(surprise):
        high = min(m, 1 + int((math.sqrt(surprise) / (2 * root_rho)) ** 2))
    while low < high:
        middle = (low + high) // 2
        falls = sum(parts(middle + 1)) < sum(parts(middle))
        low, high = (middle + 1, high) if falls else (low, middle)
    all_bad, subsets = parts(low)
    scale = low * (surprise + 1) + subsets + math.log(uses)
    return rounded_up(math.log(uses) + all_bad + subsets, scale=scale)
