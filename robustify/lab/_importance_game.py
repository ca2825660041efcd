"""The sampling game of Kenneth-Mordoch and Sapir, Lemma 2.3."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from oblivious.runtime.secret import Secret
from proofs.arithmetic import checks
from proofs.coresets import game_failure
from robustify.core.coins import Coins
from robustify.lab._moves import RuleViolation
from robustify.lab._sampling_games import SamplingTranscript

_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class ImportanceBriefing:
    """The rules, and coins of the adversary's own."""

    coins: np.random.Generator
    length: int
    alpha: float
    amplification: float
    growth: float


Offers: TypeAlias = Generator[tuple[float, float], float, None]
"""It yields an item and its chance, and is sent what the estimate gained: 0, or their ratio."""


@dataclass(frozen=True, kw_only=True)
class ImportanceGame:
    """The adversary chooses each item *and* its chance, and wins if the sum is ever `alpha` off.

    A chance must be at least `amplification * item / sum`, or 1, where the true sum includes the
    item. There are at most `length` items, and the sum stays within `growth` times the first.

    Examples
    --------
    >>> from robustify.lab import Compound
    >>> game = ImportanceGame(length=10_000, alpha=0.25, amplification=10)
    >>> game.play(Compound(), seed=1).verdict
    'broken'
    """

    length: int
    alpha: float
    amplification: float
    growth: float = 1e18

    def __post_init__(self) -> None:
        checks.count("length", self.length)
        _ = self.beta  # It checks the other parameters.

    @property
    def beta(self) -> float:
        """A proved bound on any adversary's chance of winning."""
        return game_failure(amplification=self.amplification, alpha=self.alpha, growth=self.growth)

    def play(
        self, adversary: Callable[[ImportanceBriefing], Offers], *, seed: int | None = None
    ) -> SamplingTranscript:
        offers = adversary(ImportanceBriefing(coins=np.random.default_rng(seed), **vars(self)))
        coins = Coins(Secret.from_seed(seed).child("importance game"))
        first = total = estimate = 0.0
        items, errors = set(), list[float]()
        offer = next(offers, None)
        while offer is not None:
            item, chance = offer
            first, total = first or item, total + item
            self._check(len(errors) + 1, item, chance, total, first)
            gain = item / chance if coins.random() < chance else 0.0
            estimate += gain
            items.add(item)
            errors.append(abs(estimate / total - 1) if total else 0.0)
            try:
                offer = offers.send(gain) if len(errors) < self.length else None
            except StopIteration:
                break
        times = np.arange(len(errors)) + 1
        return SamplingTranscript(
            alpha=self.alpha, times=times, errors=np.array(errors), distinct=len(items)
        )

    def _check(self, time: int, item: float, chance: float, total: float, first: float) -> None:
        if not 0 <= item < math.inf:
            raise RuleViolation(f"item {time:,} must be finite, and not negative")
        if total > self.growth * first:
            raise RuleViolation(f"item {time:,} takes the sum past growth={self.growth:g}")
        least = min(1, self.amplification * item / total) if item else 0
        if not least * (1 - _ROUNDING) <= chance <= 1:
            raise RuleViolation(f"the chance of item {time:,} must lie from {least:g} to 1")
