"""Sample, delete what was sampled, and ask again.

This is the game in Theorem 3.8 of Shechner, Sadigurschi and Stemmer, "Relaxed Models for
Adversarial Streaming". A sampler that lasted would have given back the keys from its state.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from oblivious import L0Sampler
from robustify._output.figures import COLOURS
from robustify.lab.experiments._experiment import Experiment, Row, curve, grouped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ADAPTIVE, _FIXED = "deletes each sample", "deletes in a fixed order"
_KEY_BITS = 63


def settings(quick: bool) -> Iterator[Row]:
    sizes, keys = ((2, 4, 8, 16), 6000) if quick else ((2, 3, 4, 6, 8, 12, 16, 24, 32), 20_000)
    for adversary, repetitions in product((_ADAPTIVE, _FIXED), sizes):
        yield {"adversary": adversary, "repetitions": repetitions, "keys": keys}


def trial(*, adversary: str, repetitions: int, keys: int, seed: int) -> Iterator[Row]:
    order = np.random.default_rng(seed).choice(2**_KEY_BITS - 1, keys, replace=False).tolist()
    sampler, support = L0Sampler(repetitions=repetitions, seed=seed), set(order)
    sampler.update_many(order)
    for planned in order:
        if (key := sampler.sample()) is None or key not in support:
            break
        deleted = key if adversary == _ADAPTIVE else planned
        sampler.update(deleted, -1)
        support.remove(deleted)
    # Each key given back says this many bits about the set, even with the order left out.
    ceiling = 8 * sampler.nbytes / (_KEY_BITS - math.log2(keys))
    yield {"bytes": sampler.nbytes, "rounds": keys - len(support), "keys_in_state": round(ceiling)}


def draw(rows: list[Row], figure: "Figure") -> None:
    axes = figure.subplots()
    figure.suptitle("Deleting each sample breaks an L0 sampler of any size")
    rows = [{**row, "kB": row["bytes"] / 1e3, "shown": row["rounds"] + 1} for row in rows]
    colours = {_ADAPTIVE: COLOURS["plain"], _FIXED: COLOURS["interruptions"]}
    for adversary, group in grouped(rows, "adversary").items():
        curve(axes, group, "kB", "shown", label=adversary, color=colours[adversary])
    style = {"color": "black", "linestyle": "--", "marker": ""}
    curve(axes, rows, "kB", "keys_in_state", label="keys that so many bytes can hold", **style)
    axes.axhline(rows[0]["keys"], color="0.4", linestyle=":", label="all the keys: no failure")
    axes.set(xscale="log", yscale="log", xlabel="kilobytes", ylabel="round of the first failure")
    sizes = sorted({row["kB"] for row in rows})
    axes.set_xticks(sizes, [f"{size:.0f}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.legend(frameon=False, loc="lower right")


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=9, quick_trials=3)
