"""`robustify experiment`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from robustify.cli import _options as options
from robustify.cli._scheduler import joined
from robustify.cli._terminal import UserError, blaming_the_user, progress_bar, warn

EXPERIMENTS = {
    "interruptions": "Error, switches and bytes as R grows, within the limit and beyond it.",
    "advice": "Error, epoch length, advice bits and bytes, as eta and the bits an advice vary.",
    "space": "Planned and measured bytes of every method, beside exact counting.",
    "breaking-point": "The queries that break seven estimators of equal bytes.",
    "price": "The bytes that are certified, and those at which an adversary still wins.",
    "cardinality": "A DataSketches HLL: bare, keyed and wrapped.",
    "fingerprinting": "Queries against rounds of adaptivity, in the fingerprinting game.",
    "sampling": "A sample's error against its size, when the stream can see it.",
    "l0": "The rounds of sampling and deleting that an L0 sampler survives.",
    "coresets": "A coreset's error against its size, when it is fed its worst cut or direction.",
}


def experiment(
    name: Annotated[str | None, Argument(help="See --list.")] = None,
    out: Annotated[Path, Option(help="The folder for NAME.csv, .json and .png.")] = Path("results"),
    quick: Annotated[bool, Option("--quick", help="Smaller, in under 30 seconds.")] = False,
    listing: Annotated[bool, Option("--list", help="Name the experiments.")] = False,
    seed: Annotated[int, Option(min=0, help="Fixes every key and every adversary.")] = 1,
    trials: Annotated[int | None, Option(min=1, help="Of each setting.")] = None,
    workers: Annotated[int | None, Option(min=1, help="By default, one a core.")] = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Play adversaries against estimators. If it is interrupted, the same command resumes."""
    if listing:
        for known, summary in EXPERIMENTS.items():
            entry = {"name": known, "summary": summary}
            print(json.dumps(entry) if as_json else f"{known:16}{summary}")
        return
    if name not in EXPERIMENTS:
        problem = "name an experiment" if name is None else f"there is no experiment {name!r}"
        raise UserError(f"{problem}: choose from {', '.join(EXPERIMENTS)}")
    from robustify.lab.experiments.runner import Run

    with blaming_the_user(OSError):
        try:
            run = Run(name, out, quick=quick, seed=seed, trials=trials)
        except ModuleNotFoundError as error:
            raise UserError(f"this experiment needs: pip install {error.name}") from error
        if run.results:
            warn(f"resuming: {len(run.results)} of {len(run.tasks)} trials are already done")
        with progress_bar() as bar, joined(scheduler) as client:
            task = bar.add_task(name, total=len(run.tasks), completed=len(run.results))
            rows = run.finish(lambda: bar.advance(task), workers=workers, client=client)
        paths = run.write(rows)
    for line in map(json.dumps, rows) if as_json else paths:
        print(line)
