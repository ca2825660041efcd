"""A real DataSketches HLL: bare, behind a secret hash, and wrapped."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

from datasketches import hll_sketch

from oblivious import Key, wrap
from robustify._output.figures import COLOURS
from robustify.interruptions import RobustInterruptions
from robustify.lab._games import InterruptionGame
from robustify.lab._moves import ASK, Adversary, Briefing, Plans, Updates
from robustify.lab.adversaries import RandomSubsets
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

_STYLES = {
    "bare": {"color": COLOURS["plain"]},
    "keyed": {"color": COLOURS["one-copy"]},
    "keyed, as large as wrapped": {"color": COLOURS["one-copy"], "linestyle": "--"},
    "wrapped": {"color": COLOURS["interruptions"]},
}


class _Bare:
    def __init__(self, lg_k: int) -> None:
        self._sketch = hll_sketch(lg_k)
        self.estimate, self.clear = self._sketch.get_estimate, self._sketch.reset
        self.nbytes = hll_sketch.get_max_updatable_serialization_bytes(lg_k, self._sketch.tgt_type)

    def update(self, key: Key, weight: int) -> None:
        self._sketch.update(key)


def settings(quick: bool) -> Iterator[Row]:
    lg_k, alpha = (8, 0.45) if quick else (10, 0.25)
    shares = (0, 0.25, 1, 4) if quick else (0, 1 / 16, 0.25, 1, 4)
    for share, method in product(reversed(shares), _STYLES):
        yield {
            "method": method,
            "lg_k": 16 if "large" in method else lg_k,  # The wrapper's buffer has 64 kB.
            "alpha": alpha,
            "adversary": "random subsets" if share else "chosen keys",
            "queries": int(share * 2**lg_k) or 1,
            "keys": 2 ** (lg_k + 4),
        }


def trial(
    *, method: str, lg_k: int, alpha: float, adversary: str, queries: int, keys: int, seed: int
) -> Iterator[Row]:
    estimator: Any = _Bare(lg_k) if method == "bare" else wrap(hll_sketch(lg_k), seed=seed)
    if method == "wrapped":
        estimator = RobustInterruptions(estimator, interruptions=1, alpha=alpha, seed=seed)
    player = RandomSubsets(keys=keys) if queries > 1 else _chosen_keys(lg_k, keys)
    game = InterruptionGame(queries=queries, alpha=alpha, statistic="f0", interruptions=1)
    transcript = game.play(estimator, player, seed=seed)
    yield {"bytes": estimator.nbytes, **outcome(transcript)}


def _chosen_keys(lg_k: int, keys: int) -> Adversary:
    """It knows the library's hash, and keeps the keys that raise a sketch of its own."""

    def adversary(briefing: Briefing) -> Plans:
        home, chosen, first = hll_sketch(lg_k), [], int(briefing.coins.integers(2**60))
        for key in range(first, first + keys):
            before = home.get_estimate()
            home.update(key)
            if home.get_estimate() > before:
                chosen.append(key)
        yield [Updates(chosen), ASK]

    return adversary


def draw(rows: list[Row], figure: "Figure") -> None:
    chosen, windows = figure.subplots(1, 2, width_ratios=(1, 4), sharey=True)
    figure.suptitle("A secret hash stops chosen keys, but gives itself away over many windows")
    for place, (method, group) in enumerate(grouped(rows, "method").items()):
        label = f"{method}: {group[0]['bytes'] / 1e3:.1f} kB"
        asked = [row for row in group if row["queries"] > 1]
        curve(windows, asked, "queries", "worst_error", label=label, **_STYLES[method])
        errors = sorted(row["worst_error"] for row in group if row["queries"] == 1)
        hatch = "//" if "large" in method else None
        chosen.bar(place, errors[len(errors) // 2], color=_STYLES[method]["color"], hatch=hatch)
    chosen.set(
        yscale="log", ylabel="worst error", xticks=[], xlabel="keys chosen for\nthe public hash"
    )
    windows.set(xscale="log", xlabel="windows that the adversary asked about")
    chosen.axhline(rows[0]["alpha"], color="0.4", linestyle=":", linewidth=1.2)
    mark_alpha(windows, rows[0]["alpha"])
    chosen.set_ylim(bottom=0.001)
    chosen.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    windows.legend(frameon=False, loc="upper left")


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=3)
