"""How large a sample must be before an adversary who sees it stops winning."""

import math
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

from proofs.sampling import paper_reservoir_size, reservoir_size, static_size
from robustify._output.figures import COLOURS
from robustify.lab._sampling_games import AdaptiveGame, Items, SamplingAdversary, SamplingBriefing
from robustify.lab.adversaries import Bisection, LopsidedBisection
from robustify.lab.experiments._experiment import Experiment, Row, curve, grouped, mark_alpha
from robustify.sampling import BernoulliSample, Reservoir

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALPHA, _BETA = 0.25, 0.1


def _fixed(briefing: SamplingBriefing) -> Items:
    for item in range(briefing.length):  # noqa: UP028 (a range cannot be sent anything)
        yield item


_ADVERSARIES: dict[str, SamplingAdversary] = {
    "lopsided bisection": LopsidedBisection(),
    "bisection": Bisection(),
    "a fixed stream": _fixed,
}
_COLOURS = COLOURS["plain"], COLOURS["interruptions"], COLOURS["switching"]


def landmarks(length: int, bits: int) -> dict[str, int]:
    target = {"alpha": _ALPHA, "beta": _BETA, "log_ranges": bits * math.log(2)}
    return {
        "static size": static_size(alpha=_ALPHA, beta=_BETA),
        "certified": reservoir_size(length=length, continuous=False, replace=False, **target),
        "Theorem 1.2": paper_reservoir_size(**target),
    }


def settings(quick: bool) -> Iterator[Row]:
    length, bits = (30_000, 1200) if quick else (10**6, 3500)
    static, *proved = landmarks(length, bits).values()
    between = (100, 400) if quick else (36, 50, 70, 100, 200, 300, 400, 1600, 6400)
    for sampler, adversary, size in product(
        ("reservoir", "Bernoulli"), _ADVERSARIES, (static, *between, *proved)
    ):
        game = {"length": length, "universe_bits": bits, "alpha": _ALPHA}
        yield {"sampler": sampler, "adversary": adversary, "size": size, **game}


def trial(
    *,
    sampler: str,
    adversary: str,
    size: int,
    length: int,
    universe_bits: int,
    alpha: float,
    seed: int,
) -> Iterator[Row]:
    game = AdaptiveGame(length=length, alpha=alpha, universe=range(2**universe_bits))
    bernoulli = sampler == "Bernoulli"
    kept = BernoulliSample(size / length, seed=seed) if bernoulli else Reservoir(size, seed=seed)
    played = game.play(kept, _ADVERSARIES[adversary], seed=seed)
    yield {
        "verdict": played.verdict,
        "worst_error": played.worst_error,
        "distinct": played.distinct,
    }


def draw(rows: list[Row], figure: "Figure") -> None:
    length, bits = rows[0]["length"], rows[0]["universe_bits"]
    figure.suptitle(
        f"The adversary wins until the sample outlasts its {bits:,} bits of universe "
        f"({length:,} items)"
    )
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (sampler, games) in zip(panels, grouped(rows, "sampler").items(), strict=True):
        for (name, group), colour in zip(
            grouped(games, "adversary").items(), _COLOURS, strict=True
        ):
            curve(axes, group, "size", "worst_error", label=name, color=colour)
        mark_alpha(axes, rows[0]["alpha"])
        axes.set(xscale="log", xlabel="items in the sample", ylim=(0, 1.05), title=sampler)
    for name, size in landmarks(length, bits).items():
        panels[0].axvline(size, color="0.75", linewidth=1, zorder=0)
        panels[0].text(size, 0.62, name, rotation=90, ha="right", va="center", color="0.3")
    panels[0].set_ylabel("greatest error in a prefix's share")
    panels[0].legend(frameon=False, loc="upper center", bbox_to_anchor=(0.55, 1))


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=3, figure_size=(10, 4.4))
