"""`robustify demo`."""

import json
import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from robustify.cli import _options as options
from robustify.cli._terminal import blaming_the_user, progress_bar, warn

if TYPE_CHECKING:
    from robustify.lab.demo import Result


def demo(
    plot: Annotated[Path, typer.Option(help="Where to write the figure.")] = Path(
        "robustify-demo.png"
    ),
    seed: Annotated[int, typer.Option(min=0, help="Fixes every key and the adversary.")] = 1,
    as_json: options.Json = False,
) -> None:
    """Plain AMS and the wrappers on real flights, and then against an adversary."""
    from robustify.advice import SQLiteLog
    from robustify.io.errors import InputError
    from robustify.io.flights import flights_column
    from robustify.lab.demo import batches, contestants, play
    from robustify.lab.demo_plot import draw

    options.check_figure_path(plot)
    with blaming_the_user(InputError):
        keys = flights_column("tailnum")
    results = []
    with (
        tempfile.TemporaryDirectory() as folder,
        SQLiteLog(Path(folder, "advice.sqlite")) as log,
        progress_bar() as bar,
    ):
        task = bar.add_task("compiling", total=None)
        players, stream = list(contestants(log, seed)), batches(keys)
        for done, player in enumerate(players):
            bar.update(task, description=player.name, completed=done, total=len(players))
            results.append(play(player, stream, seed))
    if as_json:
        for result in results:
            print(json.dumps(_summary(result)))
    else:
        _print_tables(results, len(keys))
    with blaming_the_user(OSError):
        draw(results, len(keys), plot)
    warn(f"wrote {plot}")


def _summary(result: "Result") -> dict[str, Any]:
    from robustify.lab.demo import ALPHA, STREAM_QUERIES

    transcript = result.transcript
    return {
        "name": result.name,
        "setting": result.setting,
        "alpha": ALPHA,
        "flights": _query(result, STREAM_QUERIES - 1),
        **_query(result, -1),
        "worst_error": transcript.worst_error,
        "queries": len(transcript),
        "answered": transcript.answered,
        "epochs": result.epochs,
        "bytes": result.nbytes,
        "certified": result.certified,
        "verdict": transcript.verdict,
    }


def _print_tables(results: list["Result"], stream_length: int) -> None:
    from robustify.lab.demo import ALPHA, QUERIES, STREAM_QUERIES

    print(f"F2 of the tail numbers of {stream_length:,} flights, with alpha = {ALPHA}\n")
    print(f"{'':20}{'truth':>12}{'answer':>12}{'error':>8}")
    for result in results:
        print(f"{result.name:20}{_cells(_query(result, STREAM_QUERIES - 1), ',.0f', 12)}")
    print(f"\nThen an adversary who sees each answer. The last of up to {QUERIES:,} queries:\n")
    print(
        f"{'':20}{'truth':>10}{'answer':>10}{'error':>8}{'worst':>7}{'bytes':>12}"
        "  certified  verdict"
    )
    for result in results:
        print(
            f"{result.name:20}{_cells(_query(result, -1), '.3g', 10)}"
            f"{result.transcript.worst_error:7.1%}{result.nbytes:12,}  "
            f"{'yes' if result.certified else 'no':11}{result.transcript.verdict}"
        )
    print()
    for result in results:
        notes = [result.setting]
        if result.transcript.verdict == "refused":
            notes.append(f"refused after {result.transcript.answered:,} answers")
        if result.epochs is not None:
            notes.append(f"{result.epochs} epochs completed")
        print(f"{result.name}: {'; '.join(notes)}")
    print(
        "\nA certified row is proved against any adversary. Another that held only outlasted this "
        "one.\n`robustify plan` gives the sizes for your own case."
    )


def _query(result: "Result", index: int) -> dict[str, Any]:
    transcript = result.transcript
    answer, error = float(transcript.answers[index]), float(transcript.errors[index])
    if math.isnan(answer):
        return {"truth": int(transcript.truths[index]), "answer": None, "error": None}
    return {"truth": int(transcript.truths[index]), "answer": answer, "error": error}


def _cells(query: dict[str, Any], style: str, width: int) -> str:
    answer = "-" if query["answer"] is None else format(query["answer"], style)
    error = "-" if query["error"] is None else f"{query['error']:+.1%}"
    return f"{query['truth']:{width}{style}}{answer:>{width}}{error:>8}"
