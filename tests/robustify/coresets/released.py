"""Coresets at their default amplifications, as the first release saved them.

As a script, with that release first on PYTHONPATH, it writes the states that are missing, and
what became of each. One that exists stands for users' files, and must never be written again.
"""

import json
from pathlib import Path

import numpy as np

from robustify import save
from robustify.coresets import CutSparsifier, MergeReduce, Rows, RowSampler

FOLDER = Path(__file__).parent / "release-1"
TARGET = {"alpha": 0.9, "beta": 0.5, "seed": 1}
MAKERS = {
    "rows": lambda: RowSampler(2, **TARGET),
    "rows-tree": lambda: RowSampler(2, merge_reduce=True, **TARGET),
    "rows-pool": lambda: RowSampler(2, size=50, **TARGET),
    "tree": lambda: MergeReduce(Rows(2), size=200, **TARGET),
    "cuts": lambda: CutSparsifier(5, **TARGET),
    "cuts-pool": lambda: CutSparsifier(5, size=100, **TARGET),
}


def feed(coreset, length):
    coreset.update_many(np.random.default_rng(length).integers(5, size=(length, 2)))
    weights = coreset.weights
    held = [float(weights @ np.arange(len(weights))), int(sum(map(sum, coreset.items)))]
    return [coreset.count, coreset.stored, *held, coreset.guarantee.certified]


if __name__ == "__main__":
    for name, make in MAKERS.items():
        if not (FOLDER / f"{name}.state").exists():
            feed(made := make(), 300)
            save(made, FOLDER / f"{name}.state")
            (FOLDER / f"{name}.json").write_text(json.dumps(feed(made, 20_000)) + "\n")
