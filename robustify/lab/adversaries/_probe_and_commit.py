"""An adversary that inflates an F2 sketch, and needs to change course only once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oblivious.runtime.jit import Integers
from proofs.arithmetic import checks
from robustify.lab._moves import ASK, Answers, Briefing, Move, Plans, Updates
from robustify.lab.adversaries._background import BACKGROUND_KEYS, background


@dataclass(frozen=True, kw_only=True)
class ProbeAndCommit:
    """Breaks a sketch of F2 with about as many queries as it has counters.

    *Probe*, fixed in advance: try each new key with both signs, at a weight as large as a
    background stream, and delete it. The sign with the higher answer is the one with which the
    key's image in the sketch leans towards the background's. *Commit*: insert every key with that
    sign. The keys are orthogonal but their images all lean one way, so the estimate overshoots.

    Parameters
    ----------
    rounds
        Each is one interruption, and has an equal share of the queries. A commit is deleted again
        before the next round.
    remember
        Whether a commit includes earlier rounds' keys. That helps unless the copies have changed.
    background_keys
        It should be a few times the sketch's width.
    commit_queries
        The parts in which a commit is inserted, with a query after each.
    """

    rounds: int = 1
    remember: bool = False
    background_keys: int = BACKGROUND_KEYS
    commit_queries: int = 1

    def __post_init__(self) -> None:
        for name in ("rounds", "background_keys", "commit_queries"):
            checks.count(name, getattr(self, name))

    def __call__(self, briefing: Briefing) -> Plans:
        stream, norm = background(self.background_keys, 1)
        return self._against(briefing, [stream], norm)

    def _against(self, briefing: Briefing, plan: list[Move], norm: float) -> Plans:
        """`plan` leaves a background whose F2 is `norm ** 2`."""
        coins, each = briefing.coins, briefing.queries // self.rounds
        probes, spare = divmod(max(each - self.commit_queries, 0), self._queries_per_probe)
        signs = np.empty(0, np.int64)
        for _ in range(self.rounds if probes else 0):
            # The dither gets past a wrapper that rounds its answers.
            weights = np.ceil(norm * coins.uniform(0.9, 1.1, probes)).astype(np.int64)
            guesses, first = coins.choice([-1, 1], probes), len(signs)
            answers = yield [*plan, *self._probes(first, weights)]
            signs = np.append(signs, self._signs(answers, guesses))
            keys = np.arange(0 if self.remember else first, len(signs))
            plan = []
            for part in np.array_split(keys, self.commit_queries + spare):
                plan += Updates(part, signs[part] * weights.max()), ASK
            plan.append(Updates(keys, -signs[keys] * weights.max()))
        yield plan[:-1]

    _queries_per_probe = 2

    def _probes(self, first: int, weights: Integers) -> Iterator[Move]:
        for key, weight in enumerate(weights.tolist(), first):
            yield from ((key, weight), ASK, (key, -2 * weight), ASK, (key, weight))

    def _signs(self, answers: Answers, guesses: Integers) -> Integers:
        step = self._queries_per_probe
        seen = np.array(answers[-step * len(guesses) :], float)
        positive, negative = seen[step // 2 - 1 :: step], seen[step - 1 :: step]
        return np.where(positive > negative, 1, np.where(positive < negative, -1, guesses))
