"""The demo's figure."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from robustify._output.figures import COLOURS
from robustify.lab.demo import ALPHA, STREAM_QUERIES, Result


def draw(results: Sequence[Result], stream_length: int, path: Path) -> None:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    stream, attack = figure.subplots(1, 2, sharey=True, width_ratios=(2, 5))
    for result in results:
        transcript = result.transcript
        mark = ", certified" if result.certified else ""
        label = f"{result.name}, {result.nbytes / 1e6:.2f} MB{mark}: {transcript.verdict}"
        if transcript.verdict == "refused":
            label += f" after {transcript.answered:,} answers"
        style, colour = "-" if result.certified else "--", COLOURS[result.method]
        # A refusal is NaN, which ends the line.
        worst = np.maximum.accumulate(np.abs(transcript.errors))
        rows = np.linspace(0, stream_length, STREAM_QUERIES + 1)[1:]
        stream.plot(rows, worst[:STREAM_QUERIES], style, color=colour)
        attack.plot(worst[STREAM_QUERIES:], style, color=colour, label=label)
    for axes in (stream, attack):
        axes.axhspan(0, ALPHA, color="0.92", zorder=0)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.spines[["top", "right"]].set_visible(False)
    stream.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    stream.locator_params(axis="x", nbins=3)
    stream.set(title="A fixed stream", xlabel="flights read", ylabel="worst error of F2 so far")
    stream.set(xlim=(0, None), ylim=(0, 1.35 * stream.get_ylim()[1]))
    stream.annotate(f"allowed: {ALPHA:.0%}", (0, ALPHA), (4, 3), textcoords="offset points")
    attack.set(title="Then an adversary who sees each answer", xlabel="queries")
    attack.legend(loc="upper left", frameon=False, fontsize="small")
    figure.savefig(path, dpi=110)
