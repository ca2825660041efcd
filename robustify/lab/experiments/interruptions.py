"""RobustInterruptions as R grows, beside a plain sketch of the same size."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

from oblivious import AMS
from robustify._output.figures import COLOURS
from robustify.interruptions import RobustInterruptions
from robustify.lab._games import InterruptionGame
from robustify.lab._moves import Adversary
from robustify.lab._rivals import plain_of_size, width_for
from robustify.lab.adversaries import ProbeAndCommit, Steer
from robustify.lab.experiments._experiment import (
    Experiment,
    Row,
    curve,
    grouped,
    mark_alpha,
    outcome,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMES = {"interruptions": "pairs", "chained": "chained", "plain": "plain"}
_COLOURS = COLOURS | {"chained": COLOURS["noisy-mean"]}  # Its own is too like that of the pairs.


def settings(quick: bool) -> Iterator[Row]:
    limits = (1, 2) if quick else (1, 2, 4, 8)
    for limit, side, method in product(limits, ("within", "beyond"), _NAMES):
        yield {
            "method": method,
            "R": limit,
            "adversary": side,
            "rounds": limit if side == "within" else limit + 2,
            "queries_per_round": 12_000 if quick else 24_000,
            "alpha": 0.2,
            "width": 1024,
            "rows": 7,
        }


def trial(
    *,
    method: str,
    R: int,
    adversary: str,
    rounds: int,
    queries_per_round: int,
    alpha: float,
    width: int,
    rows: int,
    seed: int,
) -> Iterator[Row]:
    game = InterruptionGame(queries=rounds * queries_per_round, alpha=alpha, interruptions=rounds)
    wrap = partial(RobustInterruptions, interruptions=R, alpha=alpha, seed=seed)
    for remember in (False, True, None):
        robust = wrap(AMS(width, rows=rows))
        plain = plain_of_size(robust.nbytes, rows=rows, seed=seed)
        if method == "chained":
            wider = width_for(robust.nbytes, rows=rows, copies=R + 2)
            robust = wrap(AMS(wider, rows=rows), chained=True)
        estimator = plain if method == "plain" else robust
        player: Adversary = (
            Steer(rounds=rounds, background_keys=4 * plain.width)
            if remember is None
            else ProbeAndCommit(rounds=rounds, remember=remember, background_keys=4 * plain.width)
        )
        transcript = game.play(estimator, player, seed=seed)
        switches = robust.budget.switches
        yield {
            "player": type(player).__name__,
            "remember": remember,
            "bytes": estimator.nbytes,
            "switches": switches.spent if switches and estimator is robust else None,
            **outcome(transcript),
        }


def draw(rows: list[Row], figure: "Figure") -> None:
    error, switches, size = figure.subplots(1, 3, width_ratios=(5, 4, 3))
    figure.suptitle("More interruptions than planned use up the copies, but cause no wrong answer")
    for (method, side), group in grouped(rows, "method", "adversary").items():
        style = {"color": _COLOURS[method], "linestyle": "-" if side == "within" else "--"}
        label = f"{_NAMES[method]}: {'R' if side == 'within' else 'R + 2'} rounds"
        games = grouped(group, "R", "trial").values()
        worst = [max(pair, key=lambda row: row["worst_error"]) for pair in games]
        curve(error, worst, "R", "worst_error", label=label, **style)
        if method != "plain":
            most = [max(pair, key=lambda row: row["switches"]) for pair in games]
            curve(switches, most, "R", "switches", **style)
        if method == "interruptions":
            curve(size, [{**r, "MB": r["bytes"] / 1e6} for r in group], "R", "MB", **style)
    limits = sorted(grouped(rows, "R"))
    switches.plot(
        limits, [r + 1 for r in limits], "x", color="black", label="all spent: it refuses"
    )
    mark_alpha(error, rows[0]["alpha"])
    for axes, label in (
        (error, "worst error"),
        (switches, "switches"),
        (size, "megabytes of each"),
    ):
        axes.set(xlabel="R, the interruptions planned", ylabel=label, xticks=limits)
        axes.set_ylim(bottom=0)
    error.set_ylim(top=1.45 * error.get_ylim()[1])
    error.legend(frameon=False, loc="upper left", fontsize="small", ncols=2)
    switches.legend(frameon=False, loc="lower right", fontsize="small")


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=3, figure_size=(11, 4.2))
