"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Option

from robustify.cli._terminal import UserError

# Names are checked once the registry is read, which takes too long for the help to wait.
Stat = Annotated[
    str,
    Option(
        metavar="NAME",
        help="f2 (squared frequencies), f0 or distinct, l1 (absolute ones), or an installed one.",
    ),
]
Alpha = Annotated[float, Option(help="The relative error allowed in an answer.")]
Beta = Annotated[float, Option(help="The chance allowed that any answer is wrong or refused.")]
Interruptions = Annotated[int | None, Option(min=0, help="How often answers change the stream.")]
Flips = Annotated[int | None, Option(min=0, help="How often the true value moves.")]
FlipFactor = Annotated[float | None, Option(help="What counts as a move: 1 + alpha/8 by default.")]
InsertOnly = Annotated[bool, Option("--insert-only", help="There are no deletions.")]
Eta = Annotated[int | None, Option(min=1, help="Queries between two advices.")]
BitsPerAdvice = Annotated[int | None, Option(min=1, help="By default, the whole state.")]
DistinctKeys = Annotated[int | None, Option(min=1, help="The most keys ever seen.")]
CounterBits = Annotated[int, Option(min=2, max=64, help="The width of a counter.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster.")]
Seed = Annotated[int | None, Option(help="Repeatable, and so not secret.")]
Json = Annotated[bool, Option("--json", help="One JSON object a line.")]


def check_figure_path(path: Path) -> None:
    from matplotlib.backend_bases import FigureCanvasBase

    known = path.suffix[1:].lower() in FigureCanvasBase.get_supported_filetypes()
    if not known or not path.parent.is_dir():
        raise UserError(f"--plot must be a .png, .svg or .pdf in a folder that exists, not {path}")
