"""What the referee adds to a loop that plays the same adversary and keeps no truth."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.measure import Comparison, by_processor, side_by_side, timed
from oblivious import AMS
from robustify import RobustInterruptions, RobustMedian
from robustify.lab import ASK, Adversary, Briefing, Greedy, PlainGame, ProbeAndCommit, Updates

BASE = AMS(width=1024, rows=5)


def bare_loop(estimator: Any, adversary: Adversary, queries: int) -> None:
    rules: dict[str, Any] = {"statistic": "f2", "insert_only": False, "interruptions": None}
    plans: Any = adversary(
        Briefing(coins=np.random.default_rng(1), queries=queries, alpha=0.2, **rules)
    )
    update, estimate, answers = estimator.update, estimator.estimate, None
    while True:
        try:
            plan = plans.send(answers)
        except StopIteration:
            return
        answers = []
        for move in plan:
            if move is ASK:
                answers.append(estimate())
            elif type(move) is Updates:
                estimator.update_many(move.keys, move.weights)
            else:
                update(*move)


def comparisons() -> Iterator[Comparison]:
    def pairs() -> RobustInterruptions:
        return RobustInterruptions(BASE, interruptions=4, alpha=0.2, seed=1)

    def median() -> RobustMedian:
        return RobustMedian(AMS(width=256), copies=101, alpha=0.2, max_queries=1000, seed=1)

    probes, greedy = ProbeAndCommit(background_keys=4096), Greedy(background_keys=4096)
    yield _referee("probe and commit, plain AMS", lambda: BASE.spawn(1), probes, 30_000)
    yield _referee("probe and commit, RobustInterruptions", pairs, probes, 30_000)
    yield _referee("probe and commit, RobustMedian", median, probes, 1000)
    yield _referee("greedy, plain AMS", lambda: BASE.spawn(1), greedy, 30_000)


def _referee(name: str, make: Callable[[], Any], adversary: Adversary, queries: int) -> Comparison:
    game = PlainGame(queries=queries, alpha=0.2)
    return Comparison(
        f"Referee ÷ bare loop, a query: {name}",
        *side_by_side(
            timed(lambda: game.play(make(), adversary, seed=1), queries),
            timed(lambda: bare_loop(make(), adversary, queries), queries),
            rounds=21,
        ),
        at_most=by_processor(avx512=1.3, other=1.5),
    )
