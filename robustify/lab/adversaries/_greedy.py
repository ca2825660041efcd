"""An adversary that deflates an F2 sketch, one key at a time."""

import math
from dataclasses import dataclass

from robustify.lab._moves import ASK, Briefing, Move, Plans
from robustify.lab.adversaries._background import BACKGROUND_KEYS, background


@dataclass(frozen=True, kw_only=True)
class Greedy:
    """Tries each new key with both signs, and keeps it with the one that lowers the answer.

    It interrupts after every two queries. Its probes are small, so rounding blinds it.

    Parameters
    ----------
    step
        A probe's weight, over the root of the background's F2. By default the true value doubles
        over the game.
    background_keys
        It should be a few times the sketch's width.
    """

    step: float | None = None
    background_keys: int = BACKGROUND_KEYS

    def __call__(self, briefing: Briefing) -> Plans:
        probes = briefing.queries // 2
        stream, norm = background(self.background_keys, 64)
        weight = math.ceil(norm * (self.step or 1 / math.sqrt(max(probes, 1))))
        opening: list[Move] = [stream]
        for key in range(probes):
            positive, negative = yield [*opening, (key, weight), ASK, (key, -2 * weight), ASK]
            if positive is None or negative is None:
                return
            opening = [(key, 2 * weight)] if positive < negative else []
