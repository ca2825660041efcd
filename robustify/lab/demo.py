"""The demo: every contestant gets the same real stream, and then the same adversary."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from oblivious import AMS, ExactF2
from robustify.advice import AdviceSource, RobustAdvice
from robustify.interruptions import RobustInterruptions
from robustify.lab._games import InterruptionGame
from robustify.lab._moves import ASK, Briefing, Move, Plans, Updates
from robustify.lab._rivals import plain_of_size
from robustify.lab._transcript import Transcript
from robustify.lab.adversaries import ProbeAndCommit
from robustify.median import RobustMedian
from robustify.switching import SketchSwitching

ALPHA = 0.2
BETA = 0.01
STREAM_QUERIES = 100
PROBES = 15_000
COMMIT_QUERIES = 50
QUERIES = STREAM_QUERIES + 2 * PROBES + COMMIT_QUERIES


@dataclass(frozen=True)
class Contestant:
    name: str
    setting: str
    estimator: Any


@dataclass(frozen=True)
class Result:
    name: str
    setting: str
    nbytes: int
    epochs: int | None
    transcript: Transcript


def contestants(log: AdviceSource, seed: int | None) -> Iterator[Contestant]:
    common: dict[str, Any] = {"alpha": ALPHA, "max_queries": QUERIES, "seed": seed}
    plain = AMS.for_accuracy(ALPHA, beta=BETA / QUERIES, seed=seed)
    yield Contestant("plain AMS", f"{plain!r}, sized for a fixed stream", plain)

    base = AMS(width=2048, rows=5)
    interruptions = RobustInterruptions(base, interruptions=1, **common)
    # It keeps the plain sketch's many rows, which this adversary finds harder than a few.
    control = plain_of_size(interruptions.nbytes, rows=plain.rows, seed=seed)
    yield Contestant("control AMS", f"{control!r}, as large as RobustInterruptions", control)
    yield Contestant("RobustInterruptions", f"interruptions=1 over {base!r}", interruptions)

    base = AMS(width=4096, rows=5)
    switching = SketchSwitching(base, copies=100, **common)
    yield Contestant("SketchSwitching", f"copies=100 of {base!r}", switching)

    base = AMS(width=256)
    yield Contestant(
        "RobustMedian", f"copies=501 of {base!r}", RobustMedian(base, copies=501, **common)
    )
    advice = RobustAdvice(base, copies=201, eta=100, advice=log, bits_per_advice=2**15, **common)
    setting = f"copies=201 of {base!r}, eta=100, bits_per_advice=32768"
    yield Contestant("RobustAdvice", setting, advice)


def play(contestant: Contestant, keys: Any, seed: int | None) -> Result:
    estimator = contestant.estimator

    def adversary(briefing: Briefing) -> Plans:
        flights: list[Move] = []
        ends = (len(keys) * i // STREAM_QUERIES for i in range(STREAM_QUERIES + 1))
        for start, stop in pairwise(ends):
            flights += Updates(keys[start:stop]), ASK
        (public := ExactF2()).update_many(keys)
        attack = replace(briefing, queries=QUERIES - STREAM_QUERIES)
        player = ProbeAndCommit(commit_queries=COMMIT_QUERIES)
        return player._against(attack, flights, math.sqrt(public.value))

    game = InterruptionGame(queries=QUERIES, alpha=ALPHA, interruptions=1)
    transcript = game.play(estimator, adversary, seed=seed)
    epochs = None if isinstance(estimator, AMS) else estimator.budget.epochs
    return Result(
        contestant.name,
        contestant.setting,
        estimator.nbytes,
        epochs and epochs.spent,
        transcript,
    )
