"""`update_many` on many rows."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from datasketches import count_min_sketch
from numpy.typing import NDArray

from benchmarks.measure import Comparison, by_processor, side_by_side, timed
from oblivious import AMS
from oblivious.runtime.jit import Integers, kernel
from oblivious.runtime.threads import thread_limit

ROWS, WIDTH, KEYS = 255, 1024, 2**19


@kernel
def _scatter(counters: Integers, buckets: NDArray[np.uint16], weights: Integers) -> None:
    for start in range(0, len(buckets), 8192):  # In tiles, so that it never waits for memory.
        tile, amounts = buckets[start : start + 8192], weights[start : start + 8192]
        for row in counters:
            for i in range(len(tile)):
                row[tile[i]] += amounts[i]


def comparisons() -> Iterator[Comparison]:
    rng = np.random.default_rng(0)
    keys = rng.choice(2**62, KEYS, replace=False)
    sketch = AMS(WIDTH, rows=ROWS)
    ours = timed(lambda: sketch.update_many(keys), KEYS)

    update, listed = count_min_sketch(ROWS, WIDTH).update, keys[: KEYS // 16].tolist()

    def count_min() -> None:
        for key in listed:
            update(key)

    yield Comparison(
        "Batch, a key: count-min ÷ AMS",
        *side_by_side(timed(count_min, len(listed)), ours),
        at_least=by_processor(avx512=15, other=10),
    )

    parts = np.array_split(np.zeros((ROWS, WIDTH), np.int64), thread_limit())
    buckets, weights = rng.integers(WIDTH, size=KEYS, dtype=np.uint16), np.ones(KEYS, np.int64)
    with ThreadPoolExecutor(thread_limit()) as pool:
        bare = timed(lambda: list(pool.map(lambda p: _scatter(p, buckets, weights), parts)), KEYS)
        yield Comparison(
            "Batch, a key: AMS ÷ bare scatter",
            *side_by_side(ours, bare),
            at_most=by_processor(avx512=2, other=2.5),
        )
