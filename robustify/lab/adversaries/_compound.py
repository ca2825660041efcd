"""The adversary of the importance sampling game."""

from dataclasses import dataclass

from robustify.lab._importance_game import ImportanceBriefing, Offers


@dataclass(frozen=True)
class Compound:
    """Grows the sum by a fixed share at each step, and asks for the least chance allowed.

    Old errors fade as the sum grows, so it gets a new try with every doubling. It spreads all the
    growth that the rules allow over the game, unless that would make the chances large.
    """

    def __call__(self, briefing: ImportanceBriefing) -> Offers:
        evenly = briefing.growth ** (1 / briefing.length) - 1
        share, total = min(evenly, 0.3 / briefing.amplification), 1.0
        yield total, 1.0
        while (item := share * total) + total <= briefing.growth:
            total += item
            yield item, min(1, briefing.amplification * item / total)
