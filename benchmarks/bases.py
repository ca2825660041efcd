"""KMV, CauchyL1, and other libraries' sketches under a wrapper."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from datasketch import HyperLogLog
from datasketches import count_min_sketch, hll_sketch, update_theta_sketch
from river.sketch import Counter

from benchmarks.measure import Comparison, by_processor, side_by_side, timed
from oblivious import AMS, KMV, CauchyL1, wrap
from robustify import RobustInterruptions

KEYS = np.random.default_rng(0).choice(2**62, 2**20, replace=False)
COPIES = 10


def loop(sketches: Sequence[Any], keys: Sequence[object]) -> None:
    for sketch in sketches:
        update = sketch.update
        for key in keys:
            update(key)


def comparisons() -> Iterator[Comparison]:
    integers = KEYS.tolist()
    yield Comparison(
        "Batch, a key: Theta ÷ KMV",
        *side_by_side(
            timed(lambda: loop([update_theta_sketch(12)], integers), len(KEYS)),
            timed(lambda: KMV(4096).update_many(KEYS), len(KEYS)),
            rounds=21,
        ),
        at_least=by_processor(avx512=5, other=3.5),
    )
    cauchy, ams, few = CauchyL1(1024), AMS(1024, rows=1024), KEYS[: 2**13]
    yield Comparison(
        "Batch, a row: CauchyL1 ÷ AMS",
        *side_by_side(
            timed(lambda: cauchy.update_many(few), 1024 * len(few)),
            timed(lambda: ams.update_many(few), 1024 * len(few)),
            rounds=21,
        ),
    )
    integers = integers[: 2**16]
    strings = [f"visitor {key % 10**7}" for key in integers]
    yield _wrapped("DataSketches HLL, int", lambda: hll_sketch(12), integers)
    yield _wrapped("DataSketches HLL, str", lambda: hll_sketch(12), strings)
    yield _wrapped("DataSketches count-min, int", lambda: count_min_sketch(3, 1024), integers)
    yield _wrapped("datasketch HyperLogLog", HyperLogLog, [s.encode() for s in strings[:2048]])
    yield _wrapped("River Counter, str", Counter, strings[:1024])


def _wrapped(name: str, make: Callable[[], Any], keys: Sequence[object]) -> Comparison:
    wrapper = RobustInterruptions(wrap(make()), interruptions=COPIES // 2 - 1, alpha=0.2)
    bare = [make() for _ in range(COPIES)]
    steps = COPIES * len(keys)
    return Comparison(
        f"Wrapped ÷ bare loop: {name}",
        *side_by_side(
            timed(lambda: wrapper.update_many(keys), steps),
            timed(lambda: loop(bare, keys), steps),
            rounds=21,
        ),
        at_most=by_processor(avx512=1.3, other=1.5),
    )
