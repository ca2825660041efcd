"""What an experiment consists of, and what its figures share."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from robustify.lab._transcript import Transcript

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Experiment:
    settings: Callable[[bool], Iterable[Row]]
    """Given whether the run is quick: every parameter of each kind of trial."""
    trial: Callable[..., Iterable[Row]]
    """Takes a setting and a `seed` as keywords, and gives its measurements."""
    draw: Callable[[list[Row], "Figure"], None]
    """Each row has its setting too."""
    trials: int
    quick_trials: int = 1
    figure_size: tuple[float, float] = 8.5, 4.6


def outcome(transcript: Transcript) -> Row:
    return {
        "verdict": transcript.verdict,
        "worst_error": transcript.worst_error,
        "first_wrong": transcript.first_wrong,
        "first_refusal": transcript.first_refusal,
    }


def grouped(rows: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    """By the value of one column, or the values of several, in order of appearance."""
    groups = defaultdict(list)
    for row in rows:
        values = tuple(row[column] for column in columns)
        groups[values if len(values) > 1 else values[0]].append(row)
    return dict(groups)


def curve(axes: "Axes", rows: Iterable[Row], x: str, y: str, **style: Any) -> None:
    """The median over the trials, in a band from the least to the greatest."""
    points = sorted((at, [row[y] for row in group]) for at, group in grouped(rows, x).items())
    xs, columns = [at for at, _ in points], [values for _, values in points]
    style = {"marker": "o", "markersize": 4, **style}
    (line,) = axes.plot(xs, [statistics.median(values) for values in columns], **style)
    lows, highs = [min(values) for values in columns], [max(values) for values in columns]
    axes.fill_between(xs, lows, highs, color=line.get_color(), alpha=0.15, linewidth=0)


def mark_alpha(axes: "Axes", alpha: float) -> None:
    from matplotlib.ticker import PercentFormatter

    axes.axhline(alpha, color="0.4", linestyle=":", linewidth=1.2)
    axes.annotate(
        f"alpha = {alpha:g}",
        (1, alpha),
        (-2, 3),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        ha="right",
        color="0.3",
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
