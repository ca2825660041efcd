"""The demo: every contestant gets the same real stream, and then the same adversary."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from oblivious import AMS
from robustify.advice import AdviceSource
from robustify.lab._games import PlainGame
from robustify.lab._moves import ASK, Briefing, Move, Plans, Updates
from robustify.lab._rivals import plain_of_size
from robustify.lab._transcript import Transcript
from robustify.lab.adversaries import Steer
from robustify.planner import PlanRow, plan

ALPHA = 0.2
BETA = 0.01
STREAM_QUERIES = 10
QUERIES = 2000
_INTERRUPTIONS, _FLIPS, _ETA = 8, 100, 200


@dataclass(frozen=True)
class Contestant:
    name: str
    method: str
    setting: str
    estimator: Any
    certified: bool = False
    """Against any adversary, as this one keeps to no limit on interruptions or flips."""


@dataclass(frozen=True)
class Result:
    name: str
    setting: str
    nbytes: int
    epochs: int | None
    transcript: Transcript
    certified: bool = False
    method: str = "plain"


def contestants(log: AdviceSource, seed: int | None) -> Iterator[Contestant]:
    def planned(row: PlanRow, remark: str, *, covered: bool, advice: Any = None) -> Contestant:
        wrapper = row.build(seed=seed, advice=advice, start_exact=False)
        setting = f"{remark}; {row.copies:,} x {row.base}"
        certified = covered and wrapper.guarantee.certified
        return Contestant(type(wrapper).__name__, row.method, setting, wrapper, certified)

    target: dict[str, Any] = {"alpha": ALPHA, "beta": BETA, "queries": QUERIES}
    plain = AMS.for_accuracy(ALPHA, beta=BETA / QUERIES, seed=seed)
    yield Contestant("plain AMS", "plain", f"sized for a fixed stream; {plain!r}", plain)

    rows = plan("f2", **target)
    best = planned(rows.best, "the planner's choice against any adversary", covered=True)
    control = plain_of_size(best.estimator.nbytes, rows=plain.rows, seed=seed)
    yield Contestant("control AMS", "one-copy", f"as large as {best.name}; {control!r}", control)
    yield best
    yield planned(rows["median"], "planned for any adversary", covered=True)

    rows = plan("f2", **target, interruptions=_INTERRUPTIONS, flips=_FLIPS, eta=_ETA)
    remark = f"planned for any adversary, given advice every {_ETA} queries"
    yield planned(rows["advice"], remark, covered=True, advice=log)
    remark = f"planned for only {_INTERRUPTIONS} interruptions"
    yield planned(rows["interruptions"], remark, covered=False)
    yield planned(rows["switching"], f"planned for only {_FLIPS} flips", covered=False)


def batches(keys: Any) -> list[Counter[Any]]:
    """The counts between two queries, which leave a linear sketch as the single keys would."""
    listed = keys.to_pylist() if hasattr(keys, "to_pylist") else list(keys)
    ends = (len(listed) * i // STREAM_QUERIES for i in range(STREAM_QUERIES + 1))
    return [Counter(listed[start:stop]) for start, stop in pairwise(ends)]


def play(contestant: Contestant, stream: list[Counter[Any]], seed: int | None) -> Result:
    estimator = contestant.estimator

    def adversary(briefing: Briefing) -> Plans:
        flights: list[Move] = []
        for counts in stream:
            flights += Updates(list(counts), list(counts.values())), ASK
        norm = math.hypot(*sum(stream, Counter[Any]()).values())
        return Steer()._against(replace(briefing, queries=QUERIES - len(stream)), flights, norm)

    transcript = PlainGame(queries=QUERIES, alpha=ALPHA).play(estimator, adversary, seed=seed)
    epochs = None if isinstance(estimator, AMS) else estimator.budget.epochs
    return Result(
        contestant.name,
        contestant.setting,
        estimator.nbytes,
        epochs and epochs.spent,
        transcript,
        contestant.certified,
        contestant.method,
    )
