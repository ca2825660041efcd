"""RobustAdvice as its epochs shorten, beside the same rules with no advice."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from oblivious import AMS
from oblivious.keys import packing
from proofs.advice import epoch_length
from proofs.arithmetic.search import least
from robustify._output.figures import COLOURS
from robustify.advice import RobustAdvice
from robustify.lab._advice_game import AdviceGame
from robustify.lab._games import PlainGame
from robustify.lab._rivals import ams_bytes
from robustify.lab.adversaries import Steer
from robustify.lab.experiments._experiment import (
    Experiment,
    Row,
    curve,
    grouped,
    mark_alpha,
    outcome,
)
from robustify.median import RobustMedian
from robustify.noisy_mean import NoisyMean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {"median": COLOURS["median"], "noisy-mean": COLOURS["chained"]}


def settings(quick: bool) -> Iterator[Row]:
    copies, width = (41, 48) if quick else (101, 128)
    common = {"width": width, "alpha": 0.2, "queries": 10_000 if quick else 30_000}
    rates = [(1, 1), (10, 256), (1, 256)]
    if not quick:
        rates = [(1, 1), (10, 2048), (1, 1024), (1, 4096), (10, 2**17)]
    nbytes = ams_bytes(width, copies=2 * copies) + 8 * width * copies + packing.NBYTES
    as_large = least(lambda count: ams_bytes(width, copies=count) >= nbytes, limit=nbytes)
    for rule in ("median",) if quick else _COLOURS:
        for eta, bits in rates:
            rate = {"eta": eta, "bits_per_advice": bits}
            yield {"method": "advice", "rule": rule, "copies": copies, **rate, **common}
        none = {"eta": None, "bits_per_advice": None}
        for count in (copies, as_large):
            yield {"method": rule, "rule": rule, "copies": count, **none, **common}


def trial(
    *,
    method: str,
    copies: int,
    eta: int,
    bits_per_advice: int,
    width: int,
    alpha: float,
    queries: int,
    seed: int,
    rule: str = "median",
) -> Iterator[Row]:
    options: dict[str, Any] = {"copies": copies, "alpha": alpha, "max_queries": queries}
    patient = Steer(background_keys=4 * width)
    if method != "advice":
        rival = (RobustMedian if method == "median" else NoisyMean)(
            AMS(width), **options, seed=seed
        )
        transcript = PlainGame(queries=queries, alpha=alpha).play(rival, patient, seed=seed)
        yield {"adversary": "remembers all", "bytes": rival.nbytes, **outcome(transcript)}
        return
    rate: dict[str, Any] = {"eta": eta, "bits_per_advice": bits_per_advice}
    epoch = epoch_length(copies=copies, state_bits=64 * width, **rate)
    players = {"remembers all": (patient, queries)}
    if epoch < queries:
        each_epoch = replace(patient, attempts=queries // epoch)
        players["commits in each epoch"] = each_epoch, queries // epoch * epoch
    made: list[RobustAdvice] = []
    options["rule"] = rule
    build = partial(RobustAdvice, AMS(width), **options, **rate, seed=seed)

    def kept(source: Any) -> RobustAdvice:
        made.append(build(advice=source))
        return made[-1]

    for name, (player, length) in players.items():
        transcript = AdviceGame(queries=length, alpha=alpha, **rate).play(kept, player, seed=seed)
        yield {
            "adversary": name,
            "bytes": made[-1].nbytes,
            **outcome(transcript),
            "epoch_length": epoch,
            "advice_bits": transcript.advice_bits,
        }


def draw(rows: list[Row], figure: "Figure") -> None:
    error, cost = figure.subplots(1, 2, width_ratios=(3, 2), sharex=True)
    figure.suptitle("Advice outlasts the same bytes without it, but only with short epochs")
    advised = [row for row in rows if row["method"] == "advice"]
    ends = min(row["epoch_length"] for row in advised), max(row["epoch_length"] for row in advised)
    for rule, group in grouped(advised, "rule").items():
        games = grouped(group, "epoch_length", "trial").values()
        worst = [max(pair, key=lambda row: row["worst_error"]) for pair in games]
        label = f"{rule} with advice, {group[0]['bytes'] / 1e3:.0f} kB"
        curve(error, worst, "epoch_length", "worst_error", color=_COLOURS[rule], label=label)
        rivals = grouped((row for row in rows if row["method"] == rule), "copies")
        flat = [{**row, "end": end} for row in rivals[max(rivals)] for end in ends]
        label = f"{rule} without, {flat[0]['bytes'] / 1e3:.0f} kB"
        style = {"color": _COLOURS[rule], "linestyle": "--", "marker": ""}
        curve(error, flat, "end", "worst_error", label=label, **style)
    error.set(yscale="log", yticks=(0.1, 0.2, 0.5, 1, 2))
    error.set_yticks([], minor=True)
    mark_alpha(error, rows[0]["alpha"])
    error.set(xscale="log", ylabel=f"worst error in {rows[0]['queries']:,} queries")
    error.set_ylim(top=1.3 * error.get_ylim()[1])
    error.legend(frameon=False, loc="upper left")
    for (eta, group), marker in zip(grouped(advised, "eta").items(), "os", strict=True):
        bits = [row for row in group if row["adversary"] == "remembers all"]
        marks = {"color": COLOURS["advice"], "marker": marker, "markersize": 6, "linestyle": ""}
        curve(cost, bits, "epoch_length", "advice_bits", label=f"eta = {eta}", **marks)
    cost.set(yscale="log", ylabel="advice bits in all")
    cost.legend(frameon=False)
    for axes in (error, cost):
        axes.set_xlabel("queries in an epoch")


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=2, figure_size=(10, 4.4))
