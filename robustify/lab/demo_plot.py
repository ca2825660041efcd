"""The demo's figure."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from robustify._output.figures import COLOURS
from robustify.lab.demo import ALPHA, COMMIT_QUERIES, PROBES, STREAM_QUERIES, Result

# The control takes a colour that no contestant has.
_METHODS = "plain", "one-copy", "interruptions", "switching", "median", "advice"
_COLOURS = [COLOURS[method] for method in _METHODS]


def draw(results: Sequence[Result], stream_length: int, path: Path) -> None:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    stream, attack = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
    for result, colour in zip(results, _COLOURS, strict=True):
        transcript = result.transcript
        label = f"{result.name}, {result.nbytes / 1e6:.2f} MB: {transcript.verdict}"
        if transcript.verdict == "refused":
            label += f" after {transcript.answered:,} answers"
        style = "--" if result.name.endswith("AMS") else "-"
        rows = np.linspace(0, stream_length, STREAM_QUERIES + 1)[1:]
        stream.plot(rows, transcript.errors[:STREAM_QUERIES], style, color=colour, lw=1.2)
        keys = np.linspace(0, PROBES, COMMIT_QUERIES + 1)[1:]
        attack.plot(keys, transcript.errors[-COMMIT_QUERIES:], style, color=colour, label=label)
    for axes in (stream, attack):
        axes.axhspan(-ALPHA, ALPHA, color="0.92", zorder=0)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.spines[["top", "right"]].set_visible(False)
    stream.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    stream.locator_params(axis="x", nbins=4)
    stream.set(title="A fixed stream", xlabel="flights read", ylabel="error of the F2 answer")
    stream.annotate(f"allowed: ±{ALPHA:.0%}", (0, ALPHA), (0, 3), textcoords="offset points")
    attack.set(
        title=f"An adversary who has seen {2 * PROBES:,} answers",
        xlabel="keys inserted with the signs that it learned",
    )
    attack.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=110)
