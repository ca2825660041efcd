"""The bytes that are certified, above those at which the strongest adversary still wins."""

import math
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

from oblivious import AMS
from robustify._output.figures import COLOURS
from robustify.lab._games import PlainGame
from robustify.lab._workers import trial_seed
from robustify.lab.adversaries import Steer
from robustify.lab.experiments._experiment import Experiment, Row, curve, grouped
from robustify.median import RobustMedian
from robustify.noisy_mean import NoisyMean
from robustify.planner import plan
from robustify.rounded import RoundedSketch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RULES = {"rounded": "RoundedSketch", "noisy-mean": "NoisyMean", "median": "RobustMedian"}
_MEAN_COPIES, _MEDIAN_WIDTH = 15, 64
_FEWEST_COUNTERS = 256


def settings(quick: bool) -> Iterator[Row]:
    for queries, method in product(
        (100, 400) if quick else (100, 400, 1600, 6400), (*_RULES, "plain")
    ):
        yield {"method": method, "queries": queries, "alpha": 0.2, "beta": 0.01, "halvings": 2}


def trial(
    *, method: str, queries: int, alpha: float, beta: float, halvings: int, seed: int
) -> Iterator[Row]:
    """Doubles the counters until a game is lost, and then halves the gap so many times."""
    game = PlainGame(queries=queries, alpha=alpha)

    def broken_bytes(counters: float) -> int | None:
        secret = trial_seed(seed, counters)
        estimator, width = _build(method, round(counters), game, secret)
        player = Steer(background_keys=4 * width)
        transcript = game.play(estimator, player, seed=secret, until_error=alpha)
        return estimator.nbytes if transcript.first_wrong else None

    largest, counters = None, float(_FEWEST_COUNTERS)
    while nbytes := broken_bytes(counters):
        largest, counters = nbytes, 2 * counters
    low, high = counters / 2, counters
    for _ in range(halvings if largest else 0):
        if nbytes := broken_bytes(middle := math.sqrt(low * high)):
            largest, low = nbytes, middle
        else:
            high = middle
    rows = plan("f2", alpha=alpha, beta=beta, queries=queries)
    certified = rows[method].nbytes if method in _RULES else None
    yield {"broken_bytes": largest, "certified_bytes": certified}


def _build(method: str, counters: int, game: PlainGame, seed: int) -> tuple[Any, int]:
    """With every default, as a user who chooses only the size would; and the width of a row."""
    options: dict[str, Any] = {"alpha": game.alpha, "max_queries": game.queries, "seed": seed}
    if method == "median":
        copies = counters // _MEDIAN_WIDTH | 1
        return RobustMedian(AMS(_MEDIAN_WIDTH), copies=copies, **options), _MEDIAN_WIDTH
    if method == "noisy-mean":
        width = counters // _MEAN_COPIES
        return NoisyMean(AMS(width), copies=_MEAN_COPIES, **options), width
    if method == "rounded":
        return RoundedSketch(AMS(counters), **options), counters
    return AMS(counters, seed=seed), counters


def draw(rows: list[Row], figure: "Figure") -> None:
    figure.suptitle("The memory that a rule really needs lies between its two lines")
    panels = figure.subplots(1, len(_RULES), sharey=True)
    broken = grouped((row for row in rows if row["broken_bytes"]), "method")
    methods, queries = grouped(rows, "method"), sorted(grouped(rows, "queries"))
    for axes, (method, name) in zip(panels, _RULES.items(), strict=True):
        colour = COLOURS[method]
        curve(axes, methods[method], "queries", "certified_bytes", color=colour, label="certified")
        for rule, label, style in (
            (method, "still broken", {"color": colour, "linestyle": "--"}),
            ("plain", "plain, still broken", {"color": COLOURS["plain"], "linestyle": ":"}),
        ):
            curve(axes, broken.get(rule, []), "queries", "broken_bytes", label=label, **style)
        axes.set(xscale="log", yscale="log", title=name, xlabel="queries")
        axes.set_xticks(queries, [f"{count:,}" for count in queries])
        axes.set_xticks([], minor=True)
        axes.legend(frameon=False, loc="upper left", fontsize="small")
    panels[0].set_ylabel("bytes")
    panels[0].set_ylim(top=3 * panels[0].get_ylim()[1])


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=3, figure_size=(10, 4.2))
