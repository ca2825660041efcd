"""Single calls: an update alone, and an update with a query."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from datasketches import count_min_sketch

from benchmarks.measure import Comparison, Trial, by_processor, side_by_side, timed
from oblivious import AMS
from robustify import RobustAdvice, RobustInterruptions, RobustMedian, SketchSwitching
from robustify.advice import SQLiteLog
from robustify.privacy.mechanisms import diffprivlib_module

BASE = AMS(width=1024, rows=5)
# A multiple of every buffer's length, so that each trial pays for its share of the flushes.
INTEGERS: list[int] = np.random.default_rng(0).choice(2**62, 2**14, replace=False).tolist()
STRINGS = [f"N{key % 10**5}" for key in INTEGERS]


def updates(sketch: Any, keys: Sequence[object]) -> Trial:
    def work() -> None:
        for key in keys:
            sketch.update(key)

    return timed(work, len(keys))


def rounds(wrapper: Any, keys: Sequence[object]) -> Trial:
    def work() -> None:
        for key in keys:
            wrapper.update(key)
            wrapper.estimate()

    return timed(work, len(keys))


def comparisons() -> Iterator[Comparison]:
    yield from _single_updates()
    yield from _interruptions()
    yield _median()


def _single_updates() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder, SQLiteLog(Path(folder, "log.sqlite")) as log:
        subjects = {
            "AMS": BASE.spawn(None),
            "RobustInterruptions": RobustInterruptions(BASE, interruptions=1, alpha=0.2),
            "SketchSwitching": SketchSwitching(BASE, copies=4, alpha=0.2),
            "RobustMedian": RobustMedian(BASE, copies=4, alpha=0.2, max_queries=1),
            "RobustAdvice": RobustAdvice(BASE, copies=2, alpha=0.2, eta=1, advice=log),
        }
        targets = {"AMS": 2, "RobustAdvice": by_processor(avx512=4, other=5)}
        for name, subject in subjects.items():
            for kind, keys in (("int", INTEGERS), ("str", STRINGS)):
                theirs = updates(count_min_sketch(5, 1024), keys)
                yield Comparison(
                    f"`update({kind})`: {name} ÷ count-min",
                    *side_by_side(updates(subject, keys), theirs),
                    at_most=targets.get(name, 4),
                )


def _interruptions() -> Iterator[Comparison]:
    def with_limit(interruptions: int) -> Trial:
        wrapper = RobustInterruptions(BASE, interruptions=interruptions, alpha=0.2, seed=1)
        return rounds(wrapper, INTEGERS)

    sketch = count_min_sketch(5, 1024)

    def count_min() -> None:
        for key in INTEGERS:
            sketch.update(key)
            sketch.get_estimate(key)

    yield Comparison(
        "Update and query: RobustInterruptions ÷ count-min",
        *side_by_side(with_limit(1), timed(count_min, len(INTEGERS))),
        at_most=10,
    )
    yield Comparison(
        "Update and query: R = 64 ÷ R = 1", *side_by_side(with_limit(64), with_limit(1)), at_most=2
    )


def _median() -> Comparison:
    wrapper = RobustMedian(AMS(width=256), copies=1000, alpha=0.2, max_queries=10**6)
    wrapper.update_many(INTEGERS)  # Then the copies are as spread out as they ever get.
    values = np.random.default_rng(0).normal(1000, 90, 1000)
    tools = diffprivlib_module("tools.quantiles")

    def theirs() -> None:
        # A new accountant each time, since the shared one slows down as it fills.
        for _ in range(20):
            tools.median(values, epsilon=0.1, bounds=(0, 1e18), accountant=tools.BudgetAccountant())

    return Comparison(
        "`diffprivlib.tools.median` ÷ update and query on RobustMedian",
        *side_by_side(timed(theirs, 20), rounds(wrapper, INTEGERS[:200])),
        at_least=8,
    )
