"""The mean of the copies' logarithms, with Gaussian noise. See proofs/noisy_mean.md."""

import math

import numpy as np

from oblivious.runtime.jit import Floats, kernel
from oblivious.runtime.sorting import sort_in_place
from proofs.noisy_mean import Rule
from robustify.core.coins import Coins
from robustify.errors import OutOfBounds

_BITS = 64  # After the point, in each of a trial's two uniform numbers.


class PrivateMean:
    """The copies and the noise meet in integers, so that no low bit of a float betrays a copy."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self._step, self._room, self._shift = rule.step, rule.room, rule.shift

    def draw(self, estimates: Floats, coins: Coins) -> float:
        """Not finite if the copies have no answer, or one too large for a float."""
        copies = len(estimates)
        zeros, usable, median, offsets = _levels(estimates, self._step, 2 * self.rule.spread)
        if 2 * zeros > copies:
            return 0.0
        if 2 * usable < copies:
            return math.nan
        level = median + (offsets + noise(copies * self._room, self.rule.sigmas, coins)) // copies
        try:
            return math.exp((level + 0.5) * self._step + self._shift)
        except OverflowError:
            return math.inf


def noise(reach: int, sigmas: float, coins: Coins) -> int:
    """A normal variable, rounded down. It lies within `reach`, which is `sigmas` deviations.

    By rejection, so that floating point only decides whether an exact proposal is accepted.
    """
    span = reach << _BITS
    while True:
        proposal, coin = divmod(coins.randrange(2 * span << _BITS), 1 << _BITS)
        x = sigmas * ((proposal - span) / span)
        if coin < math.ldexp(math.exp(-x * x / 2), _BITS):
            return (proposal - span) >> _BITS


def no_mean() -> OutOfBounds:
    """The error for a draw that is not finite."""
    return OutOfBounds("too many of the base's estimates are negative, or not finite numbers")


@kernel
def _levels(estimates: Floats, step: float, clip: int) -> tuple[int, int, int, int]:
    """How many are 0; how many have a level; their median; and the sum of the offsets from it."""
    levels = np.empty(len(estimates), np.int64)
    zeros = usable = offsets = 0
    for estimate in estimates:
        if 0 < estimate < math.inf:
            levels[usable] = np.rint(math.log(estimate) / step)
            usable += 1
        elif estimate == 0:
            zeros += 1
    sort_in_place(levels[:usable])
    median = levels[usable // 2] if usable else 0
    for level in levels[:usable]:
        offsets += min(max(level - median, -clip), clip)
    return zeros, usable, median, offsets
