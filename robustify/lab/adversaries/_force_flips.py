"""An adversary that never lets an answer stand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oblivious.runtime.jit import Integers
from robustify.lab._moves import ASK, Briefing, Move, Plans, Updates
from robustify.lab.adversaries._background import BACKGROUND_KEYS
from robustify.lab.adversaries._probe_and_commit import ProbeAndCommit

_MOST_KEYS = 2**16
_MOST_WEIGHT = 2**30


@dataclass(frozen=True, kw_only=True)
class ForceFlips:
    """Moves the true value so far between any two queries that the answer must change.

    So `SketchSwitching` soon runs out of copies. For F2 with deletions, it also probes between
    the flips and then commits, as `ProbeAndCommit` does. That breaks a single sketch even if its
    answers are held until they must change. Without deletions the value can only rise, so it stops
    at 2**16 keys or a weight of 2**30.
    """

    background_keys: int = BACKGROUND_KEYS

    def __call__(self, briefing: Briefing) -> Plans:
        if briefing.statistic == "f2" and not briefing.insert_only:
            return _BetweenFlips(background_keys=self.background_keys)(briefing)
        return self._flips_alone(briefing)

    def _flips_alone(self, briefing: Briefing) -> Plans:
        alpha = min(briefing.alpha, 0.9)
        factor, counts_keys = 1.01 * (1 + alpha) / (1 - alpha), briefing.statistic == "f0"
        if briefing.statistic == "f2":
            factor = math.sqrt(factor)
        plan: list[Move] = []
        size = 0
        for query in range(briefing.queries):
            falls = query % 2 and not (briefing.insert_only or counts_keys)
            target = 0 if falls else math.ceil(size * factor) + 1
            if target > (_MOST_KEYS if counts_keys else _MOST_WEIGHT):
                break
            plan += Updates(np.arange(size, target)) if counts_keys else (0, target - size), ASK
            size = target
        yield plan


class _BetweenFlips(ProbeAndCommit):
    _queries_per_probe = 4

    def _probes(self, first: int, weights: Integers) -> Iterator[Move]:
        for key, weight in enumerate(weights.tolist(), first):
            # The key's weight is 8, 1, -8 and -1 times `weight` at the four queries.
            for change in (8, -7, -9, 7):
                yield from ((key, change * weight), ASK)
            yield key, weight
