"""What the planner really builds, in units of one update of a count-min of 255 rows of 1,024."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from datasketches import count_min_sketch

from benchmarks.calls import rounds, updates
from benchmarks.measure import Comparison, side_by_side, timed
from robustify import Wrapper, plan

KEYS = np.random.default_rng(0).choice(2**62, 2**16, replace=False)


def _planned(**limits: Any) -> Wrapper:
    wrapper = plan("f2", alpha=0.2, queries=10_000, **limits).best.build(start_exact=False)
    wrapper.update_many(KEYS)
    return wrapper


def comparisons() -> Iterator[Comparison]:
    unit = updates(count_min_sketch(255, 1024), KEYS[: 2**13].tolist())
    any_adversary, interrupted = _planned(), _planned(interruptions=8)
    few = KEYS[: 2**14]
    yield Comparison(
        "Planned, any adversary: a key of a batch ÷ count-min",
        *side_by_side(timed(lambda: any_adversary.update_many(few), len(few)), unit, rounds=21),
        at_most=6,
    )
    yield Comparison(
        "Planned, any adversary: an update and its query ÷ count-min",
        *side_by_side(rounds(any_adversary, KEYS[:100].tolist()), unit, rounds=21),
        at_most=300,
    )
    yield Comparison(
        "Planned, 8 interruptions: a key of a batch ÷ count-min",
        *side_by_side(timed(lambda: interrupted.update_many(KEYS), len(KEYS)), unit, rounds=21),
        at_most=0.35,
    )
