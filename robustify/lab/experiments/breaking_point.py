"""The queries that break seven ways of spending the same bytes."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from oblivious import AMS
from robustify._output.figures import COLOURS
from robustify.lab import _rivals
from robustify.lab._games import PlainGame
from robustify.lab.adversaries import Steer
from robustify.lab.experiments._experiment import Experiment, Row, curve, grouped, mark_alpha
from robustify.median import RobustMedian
from robustify.noisy_mean import NoisyMean
from robustify.rounded import RoundedSketch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLES = {
    "one wide sketch": {"color": COLOURS["plain"]},
    "mean": {"color": COLOURS["one-copy"], "linestyle": "--"},
    "median": {"color": COLOURS["interruptions"]},
    "rounded median": {"color": COLOURS["switching"]},
    "DP median": {"color": COLOURS["median"]},
    "RoundedSketch": {"color": COLOURS["rounded"], "linestyle": "--"},
    "NoisyMean": {"color": COLOURS["chained"]},
}
_MEAN_COPIES = 15


def settings(quick: bool) -> Iterator[Row]:
    width = 32 if quick else 256
    for copies, method in product((1001, 101) if quick else (1001, 301, 101, 31), _STYLES):
        yield {
            "method": method,
            "copies": copies,
            "width": width,
            "epsilon": float(f"{100 / copies:.2g}") if method == "DP median" else None,
            "alpha": 0.2,
            "grid_ratio": 1.05,
            "most_queries": copies * width,
            "checkpoints": min(copies * width // 60, 400),
            "until_error": 0.25,
        }


def trial(
    *,
    method: str,
    copies: int,
    width: int,
    epsilon: float | None,
    alpha: float,
    grid_ratio: float,
    most_queries: int,
    checkpoints: int,
    until_error: float,
    seed: int,
) -> Iterator[Row]:
    estimator: Any
    nbytes = _rivals.ams_bytes(width, copies=copies)
    common: dict[str, Any] = {"alpha": alpha, "max_queries": most_queries, "seed": seed}
    if method == "DP median":
        options: dict[str, Any] = {"epsilon": epsilon, "grid_ratio": grid_ratio}
        estimator = RobustMedian(AMS(width), copies=copies, **options, **common)
    elif method == "NoisyMean":
        width = _rivals.width_for(nbytes, copies=_MEAN_COPIES)
        estimator = NoisyMean(AMS(width), copies=_MEAN_COPIES, **common)
    elif method == "RoundedSketch":
        width = _rivals.width_for(nbytes)
        estimator = RoundedSketch(AMS(width), **common)
    elif method == "one wide sketch":
        width = _rivals.width_for(nbytes)
        estimator = AMS(width, seed=seed)
    else:
        rounded = partial(_rivals.rounded_median, ratio=grid_ratio)
        combine: Any = {"mean": _rivals.mean, "median": _rivals.median}.get(method, rounded)
        estimator = _rivals.Pooled(AMS(width), copies, combine, seed)
    player = Steer(rounds=checkpoints, background_keys=4 * width)
    game = PlainGame(queries=most_queries, alpha=alpha)
    errors = game.play(estimator, player, seed=seed, until_error=until_error).errors
    worst = np.fmax.accumulate(np.abs(errors))
    ends = (most_queries * done // checkpoints for done in range(1, checkpoints + 1))
    for queries in (end for end in ends if end <= len(errors)):
        yield {"bytes": estimator.nbytes, "queries": queries, "worst_error": worst[queries - 1]}


def draw(rows: list[Row], figure: "Figure") -> None:
    breaking, growth = figure.subplots(1, 2)
    figure.suptitle("At equal bytes, noise outlasts rounding once the sketch is large")
    alpha, most = rows[0]["alpha"], max(row["copies"] for row in rows)
    for method, group in grouped(rows, "method").items():
        points = [
            next((row for row in game if row["worst_error"] > alpha), game[-1])
            for game in grouped(group, "copies", "trial").values()
        ]
        points = [{**point, "kB": point["bytes"] / 1e3} for point in points]
        curve(breaking, points, "kB", "queries", label=method, **_STYLES[method])
        for point in points:
            if point["worst_error"] <= alpha:
                breaking.plot(
                    point["kB"], point["queries"], "^", ms=10, color=_STYLES[method]["color"]
                )
        games = grouped((row for row in group if row["copies"] == most), "trial").values()
        # Beyond the end of the shortest game, a median would be of the survivors alone.
        largest = [row for step in zip(*games, strict=False) for row in step]
        curve(growth, largest, "queries", "worst_error", marker="", **_STYLES[method])
    breaking.plot([], [], "^", color="black", label="still not broken")
    breaking.set(xscale="log", yscale="log", xlabel="kilobytes")
    breaking.set_ylabel(f"queries until an answer is {alpha:.0%} off")
    sizes = sorted(row[0]["bytes"] / 1e3 for row in grouped(rows, "copies").values())
    breaking.set_xticks(sizes, [f"{size:,.0f}" for size in sizes])
    breaking.set_xticks([], minor=True)
    breaking.legend(frameon=False, fontsize="small")
    mark_alpha(growth, alpha)
    growth.set(xscale="log", xlabel="queries", ylabel="worst error so far", ylim=(0, None))
    growth.set_title(f"{most:,} copies of width {rows[0]['width']}", fontsize="medium")
    growth.xaxis.set_major_formatter("{x:,.0f}")


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=3, figure_size=(10, 4.4))
