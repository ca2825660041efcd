"""Coresets. `python -m benchmarks.coresets [FILE]` prints their accuracy on real or made-up data.

The file has one hyperedge a line. Without one, shopping baskets are generated.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benchmarks.measure import Comparison, side_by_side, timed
from oblivious.runtime.jit import Floats
from robustify.coresets import CutSparsifier, RowSampler
from robustify.io.dialect import Dialect
from robustify.io.edges import EdgeReader
from robustify.io.flights import flights_path
from robustify.io.matrix import MatrixReader

VERTICES = 200
CUT_AMPLIFICATION = 61
SEEDS = 50
# The amplification was chosen on seeds below these.
CUT_SEEDS = range(100, 140)
# By the number of features. Each keeps under 0.2% of the flights with no `size`.
LONE_AMPLIFICATIONS = {1: 19, 5: 8}
# The last is the target of the regression.
COLUMNS = ["dep_delay", "air_time", "distance", "hour", "month", "arr_delay"]


def comparisons() -> Iterator[Comparison]:
    rows = np.random.default_rng(1).normal(size=(10**6, 16))

    def sample() -> None:
        sampler = RowSampler(16, alpha=0.25)
        sampler.update_many(rows)
        sampler.matrix()

    yield Comparison(
        "A million rows of 16: certified RowSampler ÷ numpy's QR, R alone",
        *side_by_side(timed(sample), timed(lambda: np.linalg.qr(rows, mode="r")), rounds=11),
        at_most=5,
    )


def flights() -> Floats:
    """With a column of ones in front."""
    reader = MatrixReader(flights_path(), COLUMNS, None, Dialect(), skip_missing=True)
    rows = np.vstack([rows for rows, _ in reader])
    return np.column_stack([np.ones(len(rows)), rows])


def excess_loss(rows: Floats, subset: Floats) -> float:
    """Of the least-squares fit to the subset, over the best, on all the rows."""
    fits = (np.linalg.lstsq(each[:, :-1], each[:, -1])[0] for each in (subset, rows))
    ours, best = (np.sum((rows[:, :-1] @ fit - rows[:, -1]) ** 2) for fit in fits)
    return float(ours / best - 1)


def regression() -> bool:
    whole, good = flights(), []
    size = int(0.002 * len(whole))
    print("| features | method | most rows | median excess loss | seeds within 2% |")
    print("| --- " * 5 + "|")

    def by_importance(rows: Floats, seed: int, **options: Any) -> Floats:
        sampler = RowSampler(rows.shape[1], alpha=0.25, seed=seed, **options)
        sampler.update_many(rows)
        return sampler.matrix()

    def uniformly(rows: Floats, seed: int) -> Floats:
        return np.random.default_rng(seed).choice(rows, size, replace=False)

    for features, amplification in LONE_AMPLIFICATIONS.items():
        rows = whole[:, [*range(features + 1), -1]]
        methods: dict[str, Callable[[Floats, int], Floats]] = {
            f"amplification=100, size={size}": partial(by_importance, amplification=100, size=size),
            f"amplification={amplification}": partial(by_importance, amplification=amplification),
            "uniform": uniformly,
        }
        for name, method in methods.items():
            subsets = [method(rows, seed) for seed in range(SEEDS)]
            losses = np.array([excess_loss(rows, subset) for subset in subsets])
            most, within = max(map(len, subsets)), int((losses <= 0.02).sum())
            cells = features, name, most, f"{np.median(losses):.1%}", f"{within} of {SEEDS}"
            print("|", " | ".join(map(str, cells)), "|")
            if "size" in name:
                good.append(most <= size and within >= 0.9 * SEEDS)
    return all(good)


def baskets(path: str | None) -> list[list[int]]:
    """Cut down to the most frequent items."""
    if path is None:
        coins, odds = np.random.default_rng(1), 1 / np.arange(1, VERTICES + 1) ** 0.9
        sizes = coins.geometric(0.3, 200_000)
        items = iter(coins.choice(VERTICES, sizes.sum(), p=odds / odds.sum()).tolist())
        return [list({next(items) for _ in range(size)}) for size in sizes]
    whole = [set(edge) for edges, _ in EdgeReader(path, [], None, Dialect()) for edge in edges]
    counts = Counter(item for basket in whole for item in basket)
    top = sorted(counts, key=lambda item: (-counts[item], item))[:VERTICES]
    numbers = {item: number for number, item in enumerate(top)}
    return [[numbers[item] for item in basket if item in numbers] for basket in whole]


def cuts(path: str | None) -> bool:
    edges, good = baskets(path), 0
    sizes = np.array(list(map(len, edges)))
    pins = np.ones(sizes.sum()), np.concatenate(edges).astype(int), np.append(0, sizes.cumsum())
    incidence = csr_array(pins, shape=(len(edges), VERTICES))
    sides = [*np.eye(VERTICES), *np.random.default_rng(1).integers(2, size=(1000, VERTICES))]
    truths = np.array([((incidence @ side) % np.maximum(sizes, 1) > 0).sum() for side in sides])
    print("| seed | accepted | seconds | one vertex | random cuts |\n" + "| --- " * 5 + "|")
    seeds = CUT_SEEDS if path else CUT_SEEDS[:10]  # The generated stream is longer, and slow.
    for seed in seeds:
        start = time.perf_counter()
        graph = CutSparsifier(VERTICES, alpha=0.25, amplification=CUT_AMPLIFICATION, seed=seed)
        graph.update_many(edges)
        seconds, share = time.perf_counter() - start, graph.accepted / len(edges)
        answers = np.array([graph.cut(np.flatnonzero(side)) for side in sides])
        errors = np.abs(answers - truths) / np.maximum(truths, 1)
        single, random = errors[:VERTICES].max(), errors[VERTICES:].max()
        print(f"| {seed} | {share:.1%} | {seconds:.0f} | {single:.1%} | {random:.1%} |")
        good += share <= 0.25 and seconds < 60 and errors.max() <= 0.25
    return good >= 0.8 * len(seeds)


if __name__ == "__main__":
    sys.exit(not all([regression(), cuts(next(iter(sys.argv[1:]), None))]))
