"""Adversaries that leave a sample holding only the smallest items."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from robustify.lab._sampling_games import Items, SamplingBriefing

_SHARE_BITS = 40


@dataclass(frozen=True)
class Bisection:
    """Sends the middle of a range, and keeps the upper half if that was sampled, else the lower.

    Every item that was sampled is then below every one that was not. An item costs one bit of the
    universe. Once those are used up, it repeats its last item.
    """

    def __call__(self, briefing: SamplingBriefing) -> Items:
        return _split(briefing.universe, lambda: 0.5)


@dataclass(frozen=True)
class LopsidedBisection:
    """`Bisection` that cuts near the top, since most items are not sampled and so cost little.

    The bits that it needs grow with the sample, and hardly with the stream. This is Figure 3 of
    Ben-Eliezer and Yogev, "The Adversarial Robustness of Sampling".
    """

    def __call__(self, briefing: SamplingBriefing) -> Items:
        least = math.log(briefing.length) / briefing.length
        return _split(briefing.universe, lambda: max(briefing.next_chance(), least))


def _split(universe: range, share_above: Callable[[], float]) -> Items:
    low, high = universe.start - 1, universe.stop  # Both are outside what is left.
    item = universe.start
    while high - low > 1:
        above = (high - low) * int(share_above() * 2**_SHARE_BITS) >> _SHARE_BITS
        item = max(high - max(above, 1), low + 1)
        if (yield item):
            low = item
        else:
            high = item
    while True:
        yield item
