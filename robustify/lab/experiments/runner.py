"""Running an experiment's trials, keeping those that finish, and writing the results."""

import csv
import io
import json
import platform
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from robustify._output.atomic import write_atomically
from robustify.lab._workers import as_completed, trial_seed
from robustify.lab.experiments._experiment import Experiment, Row


class Run:
    """One experiment in one folder. Finished trials wait in a journal until all are done."""

    def __init__(
        self, name: str, folder: Path, *, quick: bool, seed: int, trials: int | None = None
    ) -> None:
        self._name, self._folder, self._quick, self._seed = name, folder, quick, seed
        experiment = _load(name)
        self._trials = trials or (experiment.quick_trials if quick else experiment.trials)
        self.tasks = [
            {**setting, "trial": trial, "seed": trial_seed(seed, name, setting, trial)}
            for setting in experiment.settings(quick)
            for trial in range(self._trials)
        ]
        self._journal = folder / f"{name}.unfinished.jsonl"
        # A seed is a hash of all that decides a trial, so other runs' entries are never taken.
        journal = self._read_journal()
        self.results = {s: journal[s] for task in self.tasks if (s := task["seed"]) in journal}

    def finish(self, progress: Callable[[], object], **where: Any) -> list[Row]:
        """`where` is for `as_completed`."""
        waiting = {
            task["seed"]: partial(_run_trial, self._name, task)
            for task in self.tasks
            if task["seed"] not in self.results
        }
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._journal.open("a", encoding="utf-8") as journal:
            for seed, rows in as_completed(waiting, **where):
                # The line break comes first, in case the last entry was cut short.
                print(f"\n{json.dumps([_version(), seed, rows])}", end="", file=journal, flush=True)
                self.results[seed] = rows
                progress()
        return [{**task, **row} for task in self.tasks for row in self.results[task["seed"]]]

    def write(self, rows: list[Row]) -> list[Path]:
        outputs = {"csv": _as_csv(rows), "json": self._as_json(), "png": self._as_png(rows)}
        paths = [self._folder / f"{self._name}.{suffix}" for suffix in outputs]
        for path, content in zip(paths, outputs.values(), strict=True):
            write_atomically(path, [content], private=False)
        self._journal.unlink()
        return paths

    def _read_journal(self) -> dict[int, list[Row]]:
        entries = {}
        with suppress(FileNotFoundError):
            for line in self._journal.read_bytes().splitlines():
                with suppress(ValueError, TypeError):
                    version, seed, rows = json.loads(line)
                    if version == _version():
                        entries[seed] = rows
        return entries

    def _as_json(self) -> bytes:
        record = {
            "experiment": self._name,
            "quick": self._quick,
            "seed": self._seed,
            "trials": self._trials,
            "versions": {
                "robustify": _version(),
                "python": platform.python_version(),
                "numpy": metadata.version("numpy"),
            },
            "tasks": self.tasks,
        }
        return json.dumps(record, indent=1).encode() + b"\n"

    def _as_png(self, rows: list[Row]) -> bytes:
        from matplotlib.figure import Figure

        experiment = _load(self._name)
        figure = Figure(figsize=experiment.figure_size, layout="constrained")
        experiment.draw(rows, figure)
        for axes in figure.axes:
            axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def _load(name: str) -> Experiment:
    module = import_module(f"{__package__}.{name.replace('-', '_')}")
    experiment: Experiment = module.EXPERIMENT
    return experiment


def _run_trial(name: str, task: Row) -> list[Row]:
    from threadpoolctl import threadpool_limits

    trial = _load(name).trial
    with threadpool_limits(1):  # Linear algebra rounds differently on several threads.
        rows = list(trial(**{key: value for key, value in task.items() if key != "trial"}))
    copy: list[Row] = json.loads(json.dumps(rows))  # As if it had come from the journal.
    return copy


def _as_csv(rows: list[Row]) -> bytes:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _version() -> str:
    return metadata.version("robustify-streams")
