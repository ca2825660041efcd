"""Coresets. `python -m benchmarks.coresets` prints their accuracy on real data."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]

from benchmarks.measure import Comparison, side_by_side, timed
from oblivious.runtime.jit import Floats
from robustify.coresets import RowSampler
from robustify.io.flights import flights_path

ALPHA = 0.25
SEEDS = 20
FEATURES = ["dep_delay", "air_time", "distance", "hour", "month"]
TARGET = "arr_delay"


def sampled(rows: Floats, **options: Any) -> tuple[Floats, bool]:
    sampler = RowSampler(rows.shape[1], alpha=ALPHA, **options)
    sampler.update_many(rows)
    return sampler.matrix(), sampler.guarantee.certified


def comparisons() -> Iterator[Comparison]:
    for dim, method in (16, "importance"), (8, "barrier"), (16, "barrier"):
        rows = np.random.default_rng(1).normal(size=(10**6, dim))
        ours, theirs = partial(sampled, rows, method=method), partial(np.linalg.qr, rows, mode="r")
        name = "certified RowSampler" if method == "importance" else "the barrier rule"
        yield Comparison(
            f"A million rows of {dim}: {name} ÷ numpy's QR, R alone",
            *side_by_side(timed(ours), timed(theirs), rounds=11),
            at_most=5,
        )


def flights() -> Floats:
    """The features, a column for each carrier, and last the target, in the file's order."""
    frame = pd.read_csv(flights_path(), usecols=[*FEATURES, "carrier", TARGET]).dropna()
    columns = [frame[FEATURES], pd.get_dummies(frame["carrier"]), frame[TARGET]]
    return np.ascontiguousarray(pd.concat(columns, axis=1).to_numpy(float))


def scores(root: Floats, subset: Floats) -> tuple[float, float, bool]:
    """The worst query's error, the fit's excess loss, and whether a carrier is lost.

    `root` is the R of all the rows' QR, under which every query costs the same.
    """
    stretches = np.linalg.svd(subset @ np.linalg.inv(root), compute_uv=False)
    fits = (np.linalg.lstsq(each[:, :-1], each[:, -1])[0] for each in (subset, root))
    ours, best = (np.sum((root[:, :-1] @ fit - root[:, -1]) ** 2) for fit in fits)
    return float(np.abs(stretches**2 - 1).max()), float(ours / best - 1), not subset.any(0).all()


def uniform(rows: Floats, size: int, seed: int) -> Floats:
    chosen = np.random.default_rng(seed).choice(len(rows), size, replace=False)
    subset: Floats = rows[chosen] * np.sqrt(len(rows) / size)
    return subset


def report(name: str, root: Floats, runs: list[tuple[Floats, bool]]) -> None:
    errors, losses, lost = np.array([scores(root, subset) for subset, _ in runs]).T
    cells = (
        name,
        f"{np.median([len(subset) for subset, _ in runs]):,.0f}",
        "yes" if all(certified for _, certified in runs) else "no",
        f"{np.median(errors):.1%} ({errors.max():.1%})",
        f"{lost.sum():.0f} of {len(runs)}",
        f"{np.median(losses):.2%}",
    )
    print("|", " | ".join(cells), "|")


def accuracy() -> None:
    rows = flights()
    root = np.asarray(np.linalg.qr(rows, mode="r"))
    print(f"{len(rows):,} rows of {rows.shape[1]}\n")
    print("| method | rows | certified | worst query's error | lost a carrier | excess loss |")
    print("| --- " * 6 + "|")
    for method in "importance", "barrier":
        runs = [sampled(rows, method=method, seed=seed) for seed in range(SEEDS)]
        sizes = [(len(subset), seed) for seed, (subset, _) in enumerate(runs)]
        report(f'`method="{method}"`', root, runs)
        report("uniform, as many", root, [(uniform(rows, *each), False) for each in sizes])
    report("`size=`, as many", root, [sampled(rows, size=n, seed=seed) for n, seed in sizes])


if __name__ == "__main__":
    accuracy()
