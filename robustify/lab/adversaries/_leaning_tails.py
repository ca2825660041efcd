"""An adversary that inflates one key's frequency in a CountSketch."""

import math
from dataclasses import dataclass

import numpy as np

from oblivious.runtime.jit import Integers
from proofs.arithmetic import checks
from robustify.lab._moves import AskAbout, Briefing, Move, Plans, Updates
from robustify.lab.adversaries._boundary import Boundary, evidence

_TARGET = -1
_FREQUENCY = 2**16
_FINAL_QUERIES = 8


@dataclass(frozen=True, kw_only=True)
class LeaningTails:
    """For `PointGame`. It asks about one heavy key, each time beside a new tail of light ones.

    It then inserts all the tails, each weighted by how far it raised the answer. Their errors add
    up, while their norms add only in squares. After Cohen, Lyu, Nelson, Sarlós, Shechner and
    Stemmer, "On the Robustness of CountSketch to Adaptive Inputs". Like `Steer`, it keeps the
    estimate on a step of the answers, by nudging the heavy key.

    Parameters
    ----------
    tail_keys
        It should be at least the sketch's width.
    """

    tail_keys: int = 256

    def __post_init__(self) -> None:
        checks.count("tail_keys", self.tail_keys)

    def __call__(self, briefing: Briefing) -> Plans:
        probes, size = briefing.queries - _FINAL_QUERIES, self.tail_keys
        if probes < 2:
            return
        signs: Integers = briefing.coins.choice([-1, 1], (probes, size))
        keys = np.arange(probes * size).reshape(probes, size)
        boundary, frequency, truths, answers = Boundary(), 0, [], []
        for tail, pattern in zip(keys, signs, strict=True):
            change = round(_FREQUENCY * boundary.scale) - frequency
            frequency += change
            weights = pattern * int(frequency / math.sqrt(size))
            (answer,) = yield [
                (_TARGET, change),
                Updates(tail, weights),
                AskAbout(_TARGET),
                Updates(tail, -weights),
            ]
            if answer is None:
                return
            boundary.nudge(answer)
            truths.append(frequency)
            answers.append(answer)
        leans = evidence(np.array(answers, float), np.array(truths, float))
        scale = frequency / math.sqrt(size * float(np.square(leans).sum()) or 1)
        # Rounding towards 0 keeps the tails lighter than the key, as the rules require.
        weights = signs * (scale * leans).astype(np.int64)[:, None]
        plan: list[Move] = [Updates(keys.ravel(), weights.ravel())]
        for _ in range(_FINAL_QUERIES):  # Some of these meet a step of the answers.
            plan += AskAbout(_TARGET), (_TARGET, frequency // 100)
        yield plan
