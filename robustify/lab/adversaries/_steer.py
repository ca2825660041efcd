"""An adversary that inflates an F2 sketch, though its answers are rounded, held or noisy."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from oblivious.runtime.jit import Floats, Integers
from proofs.arithmetic import checks
from robustify.lab._moves import ASK, Answers, Briefing, Move, Plans, Updates
from robustify.lab.adversaries._background import BACKGROUND_KEYS, background
from robustify.lab.adversaries._boundary import Boundary, evidence

_NORM = 2**12  # Of the background, so that a whole weight can be steered finely.
_MOST_ROUNDS = 48
_DITHER = 0.1


@dataclass(frozen=True, kw_only=True)
class Steer:
    """The strongest adversary here against F2. One query outweighs some 30 plain counters.

    It tries each new key once, at a weight as large as the stream, and deletes it. It nudges that
    weight until the estimate sits on a step of the answers, where the least lean of a key shows.
    After each round it inserts the round's keys for good, each weighted by how far its answer
    overshot. The next round then probes a stream that already leans.

    If the game limits interruptions, a round is one plan, and its weights are drawn at random.

    Parameters
    ----------
    held
        Alternate between two weights so far apart that a held answer must change every time.
    rounds
        In each attempt. By default up to 48, or as many as the interruptions allow.
    attempts
        Each has an equal share of the queries, and starts afresh. It is for copies that are
        renewed, as in the epochs of `RobustAdvice`.
    background_keys
        It should be a few times the sketch's width.
    """

    held: bool = False
    rounds: int | None = None
    attempts: int = 1
    background_keys: int = BACKGROUND_KEYS

    def __post_init__(self) -> None:
        checks.count("attempts", self.attempts)
        checks.count("background_keys", self.background_keys)
        if self.rounds is not None:
            checks.count("rounds", self.rounds)

    def __call__(self, briefing: Briefing) -> Plans:
        keys = self.background_keys
        stream, norm = background(keys, math.ceil(_NORM / math.sqrt(keys)))
        return self._against(briefing, [stream], norm)

    def _against(self, briefing: Briefing, plan: list[Move], norm: float) -> Plans:
        """`plan` leaves a background whose F2 is `norm ** 2`."""
        queries, limit = briefing.queries // self.attempts, briefing.interruptions
        steers = limit is None or limit >= briefing.queries
        rounds = self.rounds or min(max(math.isqrt(queries) // 4, 1), _MOST_ROUNDS)
        if limit is not None and not steers:
            rounds = min(self.rounds or rounds, limit // self.attempts)
        rounds = min(rounds, queries // 2)
        for _ in range(self.attempts if rounds else 0):
            f2, kept = norm**2, np.empty(0, np.int64)
            for done in range(rounds):
                probes = queries * (done + 1) // rounds - queries * done // rounds - 1
                keys = np.arange(len(kept), len(kept) + probes)
                probing = self._steered if steers else self._dithered
                seen = yield from probing(briefing, plan, keys, f2)
                if seen is None:
                    return
                # The error gained is greatest if F2 grows as the root of the queries.
                goal = norm**2 * math.sqrt(4 + 3 * done)
                weights = self._commitment(*seen, f2, goal)
                kept = np.append(kept, weights)
                f2 += float(np.square(weights, dtype=float).sum())
                plan += Updates(keys, weights), ASK
            if self.attempts > 1:
                plan.append(Updates(np.arange(len(kept)), -kept))
        yield plan

    def _sizes(self, briefing: Briefing, f2: float) -> list[float]:
        """A key's lean shows most if it is as large as the stream."""
        alpha = min(briefing.alpha, 0.9)
        gap = 1.1 * (1 + alpha) / (1 - alpha)
        return [math.sqrt(f2 * share) for share in ((gap, 1 / gap) if self.held else (1,))]

    def _steered(
        self, briefing: Briefing, plan: list[Move], keys: Integers, f2: float
    ) -> Generator[list[Move], Answers, tuple[Floats, Floats] | None]:
        """The weights tried and their answers. It plays `plan` first, and leaves in it the rest."""
        lanes = [(size, Boundary()) for size in self._sizes(briefing, f2)]
        weights, answers = [], []
        for turn, key in enumerate(keys.tolist()):
            size, boundary = lanes[turn % len(lanes)]
            weight = round(size * boundary.scale)
            answer = (yield [*plan, (key, weight), ASK, (key, -weight)])[-1]
            if answer is None:
                return None
            plan.clear()
            boundary.nudge(answer)
            weights.append(weight)
            answers.append(answer)
        return np.array(weights, float), np.array(answers, float)

    def _dithered(
        self, briefing: Briefing, plan: list[Move], keys: Integers, f2: float
    ) -> Generator[list[Move], Answers, tuple[Floats, Floats] | None]:
        """As `_steered`, in a single plan."""
        sizes = np.resize(self._sizes(briefing, f2), len(keys))
        weights = np.ceil(sizes * briefing.coins.uniform(1 - _DITHER, 1 + _DITHER, len(keys)))
        moves = plan.copy()
        plan.clear()
        for key, weight in zip(keys.tolist(), weights.astype(int).tolist(), strict=True):
            moves += (key, weight), ASK, (key, -weight)
        answers = (yield moves)[-len(keys) :]
        return None if answers[-1] is None else (weights, np.array(answers, float))

    def _commitment(self, tried: Floats, answers: Floats, f2: float, goal: float) -> Integers:
        """Weights in proportion to the evidence, which bring F2 up to `goal`."""
        leans, lanes = np.zeros(len(tried)), 1 + self.held
        for lane in (slice(first, None, lanes) for first in range(lanes)):
            leans[lane] = evidence(answers[lane], f2 + tried[lane] ** 2)
        size = math.sqrt(max(goal - f2, 0) / (float(np.square(leans).sum()) or 1))
        return np.rint(size * leans).astype(np.int64)
