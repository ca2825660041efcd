"""The demo: every contestant gets the same real stream, and then the same adversary."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from oblivious import AMS
from robustify.advice import AdviceSource, RobustAdvice
from robustify.interruptions import RobustInterruptions
from robustify.lab._match import Match, Query
from robustify.lab._probe_and_commit import probe_and_commit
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
    queries: list[Query]

    @property
    def answered(self) -> int:
        return sum(query.answer is not None for query in self.queries)

    @property
    def worst_error(self) -> float:
        return max(abs(query.error or 0.0) for query in self.queries)

    @property
    def verdict(self) -> str:
        if self.worst_error > ALPHA:
            return "broken"
        return "held" if self.answered == len(self.queries) else "refused"


def contestants(log: AdviceSource, seed: int | None) -> Iterator[Contestant]:
    common: dict[str, Any] = {"alpha": ALPHA, "max_queries": QUERIES, "seed": seed}
    plain = AMS.for_accuracy(ALPHA, beta=BETA / QUERIES, seed=seed)
    yield Contestant("plain AMS", f"{plain!r}, sized for a fixed stream", plain)

    base = AMS(width=2048, rows=5)
    interruptions = RobustInterruptions(base, interruptions=1, **common)
    # It keeps the plain sketch's many rows, which this adversary finds harder than a few.
    width = -(-interruptions.nbytes // (8 * plain.rows))
    while AMS(width - 1, rows=plain.rows).nbytes >= interruptions.nbytes:  # Buffers count too.
        width -= 1
    control = AMS(width, rows=plain.rows, seed=seed)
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
    match = Match(estimator)
    for start, stop in pairwise(len(keys) * i // STREAM_QUERIES for i in range(STREAM_QUERIES + 1)):
        match.update_many(keys[start:stop])
        match.ask()
    probe_and_commit(
        match,
        background_f2=match.queries[-1].truth,  # The stream is public, so the adversary knows this.
        probes=PROBES,
        commit_steps=COMMIT_QUERIES,
        seed=seed,
    )
    epochs = None if isinstance(estimator, AMS) else estimator.budget.epochs
    return Result(
        contestant.name,
        contestant.setting,
        estimator.nbytes,
        epochs and epochs.spent,
        match.queries,
    )
