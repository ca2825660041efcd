"""The figure of a sweep."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from oblivious.runtime.memory import format_bytes
from robustify._output.figures import COLOURS
from robustify.planner.sweeps import Sweep


def draw(sweep: Sweep, path: Path) -> None:
    figure = Figure(figsize=(8.5, 4.8), layout="constrained")
    axes = figure.subplots()
    for method, curve in sorted(sweep.curves.items(), key=lambda item: -item[1][-1]):
        axes.loglog(sweep.values, curve, color=COLOURS.get(method), label=method)
    for number, crossover in enumerate(sweep.crossovers):
        point = crossover.at, crossover.nbytes
        axes.plot(*point, "o", color="black", markersize=5)
        axes.annotate(
            f"{crossover.after} from {crossover.at:,}",
            point,
            (4, -14 - 12 * (number % 2)),
            textcoords="offset points",
        )
    request = sweep.request
    fixed = [
        f"{name} = {value:,}"
        for name in ("alpha", "beta", "queries", "interruptions", "flips", "eta", "distinct_keys")
        if name != sweep.axis and (value := getattr(request, name)) is not None
    ] + ["insert-only"] * request.insert_only
    figure.suptitle(f"Memory in which each method is certified for {request.statistic.upper()}")
    axes.set_title(", ".join(fixed), fontsize="medium")
    axes.set(xlabel=sweep.axis, ylabel="memory")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: format_bytes(value)))
    axes.margins(y=0.1)
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, dpi=110)
