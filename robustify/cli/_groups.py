"""`robustify run --by`: a wrapper for each group."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from robustify.cli import _methods
from robustify.cli._progress import Progress, Stream
from robustify.io.keys import Rows
from robustify.planner import PlanRow


class Groups:
    def __init__(self, progress: Progress, most: int) -> None:
        self._progress, self._most = progress, most

    def split(self, rows: Rows) -> Iterator[tuple[Stream, Rows]]:
        """Each stream with its rows, in their order."""
        if rows.groups is None:
            yield self._progress.whole, rows
            return
        groups, encoded = self._progress.groups, rows.groups.dictionary_encode()
        names, indices = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
        new = [name for name in names if name not in groups]
        if new and len(groups) + len(new) > self._most:
            raise ValueError(
                f"there are more than {self._most:,} groups, each with a wrapper of its own: "
                "check --by, or raise --max-groups"
            )
        groups.update({name: self._new(name) for name in new})
        rows = Rows(rows.parts, rows.weights)[np.argsort(indices, kind="stable")]
        stops = np.cumsum(np.bincount(indices)).tolist()
        for name, start, stop in zip(names, [0, *stops], stops, strict=False):
            yield groups[name], rows[start:stop]

    @cached_property
    def _plan(self) -> PlanRow:
        settings = self._progress.settings
        return _methods.planned(settings, settings["planned_queries"])

    def _new(self, name: str) -> Stream:
        """With a secret of its own, so that one group's answers tell nothing of another's."""
        settings = self._progress.settings
        seed = None if settings["seed"] is None else f"{settings['seed']} {name}".encode()
        return _methods.new_stream(self._plan, settings, seed)
