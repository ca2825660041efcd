"""A coreset's error against its size, beside uniform sampling and an oblivious sketch."""

from collections.abc import Iterator
from itertools import product
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import clarkson_woodruff_transform
from scipy.sparse import identity

from robustify._output.figures import COLOURS
from robustify.coresets import CutSparsifier, RowSampler
from robustify.lab.experiments._experiment import Experiment, Row, curve, grouped, mark_alpha
from robustify.lab.experiments._worst_queries import CutStream, RowStream
from robustify.sampling import Reservoir

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OURS, _UNIFORM = "importance sampling", "uniform sampling"
_ATTACKED, _LEFT_ALONE = "sketch, null space used", "sketch, fixed stream"
_STYLES: dict[str, dict[str, Any]] = {
    _OURS: {"color": COLOURS["interruptions"]},
    _UNIFORM: {"color": COLOURS["plain"]},
    _ATTACKED: {"color": COLOURS["switching"]},
    _LEFT_ALONE: {"color": COLOURS["switching"], "linestyle": "--"},
}


def settings(quick: bool) -> Iterator[Row]:
    game = {"rounds": 10 if quick else 40, "batch": 2000 if quick else 5000, "alpha": 0.25}
    amplifications = (5, 50) if quick else (5, 15, 50, 150, 500)
    for problem, amplification in product(("cuts", "rows"), amplifications):
        yield {"problem": problem, "amplification": amplification, **game}


def trial(
    *, problem: str, amplification: int, rounds: int, batch: int, alpha: float, seed: int
) -> Iterator[Row]:
    """Each rival is given the size that importance sampling reached."""
    kind: Any = CutStream if problem == "cuts" else RowStream
    make: Any = CutSparsifier if problem == "cuts" else RowSampler
    ours = make(kind.dimension, alpha=alpha, amplification=amplification, seed=seed)
    errors = {_OURS: _play(kind(np.random.default_rng(seed)), ours, rounds, batch)}
    uniform = Reservoir(ours.stored, seed=seed)
    errors[_UNIFORM] = _play(kind(np.random.default_rng(seed)), uniform, rounds, batch)
    if problem == "rows":
        for method in _ATTACKED, _LEFT_ALONE:
            errors[method] = _sketch_error(ours.stored, rounds * batch, method == _ATTACKED, seed)
    for method, error in errors.items():
        yield {"method": method, "size": ours.stored, "worst_error": error}


def _play(stream: Any, sampler: Any, rounds: int, batch: int) -> float:
    worst, probes = 0.0, None
    for _ in range(rounds):
        items = stream.background(batch)
        if probes is not None:
            items[: len(probes)] = probes
        stream.record(items)
        sampler.update_many(items)
        if isinstance(sampler, Reservoir):
            held = sampler.sample
            error, query = stream.worst(held, np.full(len(held), sampler.count / len(held)))
        else:
            error, query = stream.worst(sampler.items, sampler.weights)
        worst, probes = max(worst, error), stream.probes(query, batch // 10)
    return worst


def _sketch_error(size: int, length: int, attacked: bool, seed: int) -> float:
    """At the end only. The adversary sees the sketching matrix, and hides a column from it."""
    stream = RowStream(coins := np.random.default_rng(seed))
    rows = stream.background(length)
    sketch = clarkson_woodruff_transform(identity(length, format="csc"), size, coins)
    if attacked:
        bucket_sizes = np.maximum(np.ravel(abs(sketch).sum(axis=1)), 1)
        rows[:, 0] -= sketch.T @ (sketch @ rows[:, 0] / bucket_sizes)
    stream.record(rows)
    return stream.worst(sketch @ rows, np.ones(size))[0]


def draw(rows: list[Row], figure: "Figure") -> None:
    figure.suptitle("Fed their worst queries, coresets keep what uniform samples miss")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (problem, games) in zip(panels, grouped(rows, "problem").items(), strict=True):
        points = [
            {**row, "size": median(each["size"] for each in group)}
            for group in grouped(games, "amplification").values()
            for row in group
        ]
        for method, group in grouped(points, "method").items():
            curve(axes, group, "size", "worst_error", label=method, **_STYLES[method])
        axes.set(xscale="log", yscale="log", title=problem)
        axes.set_xlabel(f"items held, of {rows[0]['rounds'] * rows[0]['batch']:,}")
        mark_alpha(axes, rows[0]["alpha"])
    panels[0].set_ylabel("greatest error of a cut or a direction")
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.legends[0].set_frame_on(False)


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=5, figure_size=(10, 4.6))
