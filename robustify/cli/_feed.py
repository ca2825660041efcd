"""Feeding rows to an estimator, with its answers as they fall due."""

from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

from oblivious.keys.census import UNKNOWN
from oblivious.keys.kinds import BINARY, INTEGER, TEXT
from robustify.cli._answers import Answers
from robustify.cli._groups import Groups
from robustify.cli._inputs_seen import Completed
from robustify.cli._progress import Progress
from robustify.cli._signals import Signals
from robustify.cli._state import StateFile
from robustify.cli._terminal import UserError, warn
from robustify.core.inspection import facts_of
from robustify.io.keys import Rows


def refuse_deletions(rows: Rows) -> None:
    if rows.weights is not None and len(rows) and pc.min(rows.weights).as_py() < 0:
        raise ValueError("a negative weight deletes: --insert-only and --stat f0 forbid deletions")


class Feed:
    def __init__(
        self,
        progress: Progress,
        state: StateFile | None,
        *,
        every: int | None,
        as_json: bool,
        max_groups: int,
    ) -> None:
        self.progress, self.state, self.signals = progress, state, Signals()
        self._every = every or 2**62
        self._groups = Groups(progress, max_groups)
        self._answers = Answers(progress, self.save, as_json=as_json)
        wrapper = progress.whole.wrapper
        self._insert_only = progress.settings.get("insert_only") or wrapper.insert_only
        self._other_kinds = facts_of(wrapper).key_kinds - {TEXT}
        self._unsaved = False

    def consume(self, batches: Iterable[Rows]) -> None:
        fresh: Iterator[Rows | Completed] = iter(
            self.state.inputs.fresh(batches) if self.state else batches
        )
        while True:
            with self.signals.allowed():
                rows = next(fresh, None)
            if rows is None:
                return
            if isinstance(rows, Completed):
                self._complete(rows.before, rows.now)
            else:
                self._take(rows)

    def idle(self) -> None:
        """While the reader waits for rows."""
        with self.signals.allowed(False):
            if self.state and self._unsaved and self.state.is_due:
                self.save()

    def save(self) -> None:
        if self.state:
            self.state.save(self.progress)
        self._unsaved = False

    def finish(self) -> None:
        self._answers.report()
        # Only now: until the answer is out, the sender may think that it has to send again.
        if self.state and (self.state.inputs.is_pipe or self._unsaved):
            self.state.inputs.finished = True
            self.save()
        self._answers.conclude()

    def _take(self, rows: Rows) -> None:
        whole = self.progress.whole
        while len(rows):
            if self.state and self.state.is_due:
                self.save()
            count = min(self._every - whole.updates % self._every, len(rows))
            self._apply(rows[:count], 1)
            self._count(rows[:count])
            rows = rows[count:]
            if whole.updates % self._every == 0:
                self._answers.report()
            self.signals.check()

    def _complete(self, before: Rows, now: Rows) -> None:
        """A last line was counted while it was half written."""
        old, new = (1 if x.weights is None else x.weights[0].as_py() for x in (before, now))
        if before.texts == now.texts and (new >= old or not self._insert_only):
            self._apply(Rows(now.parts, pa.array([new - old]), now.groups), 0)
        else:
            if self._insert_only:
                warn(
                    "a line was counted while half written, and with no deletions its key stays "
                    "in beside the whole one: read a live log with --follow"
                )
            taken_back = pa.array([0 if self._insert_only else -old])
            self._apply(Rows(before.parts, taken_back, before.groups), -1)
            self._apply(now, 1)
            groups = self.progress.groups
            for name in [name for name, stream in groups.items() if not stream.updates]:
                del groups[name]
        self._count(now)

    def _count(self, rows: Rows) -> None:
        self._unsaved = True
        if self.state:
            self.state.inputs.count(rows)

    def _apply(self, rows: Rows, counts_as: int) -> None:
        whole = self.progress.whole
        start = whole.updates
        try:
            if self._insert_only:
                refuse_deletions(rows)
            if self._other_kinds and len(rows.parts) == 1:
                self._check_kinds(rows)
            for stream, part in self._groups.split(rows):
                stream.wrapper.update_many(part.keys, part.weights)
                if stream.exact is not None:
                    stream.exact.update_many(part.keys, part.weights)
                stream.updates += counts_as * len(part)
        except (ValueError, OverflowError) as error:
            raise UserError(f"in rows {start + 1:,} to {start + len(rows):,}: {error}") from error
        whole.updates = start + counts_as * len(rows)

    def _check_kinds(self, rows: Rows) -> None:
        """A file's keys are text, and the text "7" would not meet the state's integer 7."""
        has_digits = pc.any(pc.match_substring_regex(rows.keys, r"^\s*[-+]?\d+(\.0*)?\s*$")).as_py()
        if BINARY in self._other_kinds or (INTEGER in self._other_kinds and has_digits):
            kind = "bytes" if BINARY in self._other_kinds else "integers"
            raise ValueError(
                f"the state has keys that are {kind}, while a file's keys are read as text, so "
                "they would count as different keys: go on in Python, or use text keys there too"
            )
        if UNKNOWN in self._other_kinds and has_digits:
            self._other_kinds = self._other_kinds - {UNKNOWN}
            warn("keys are read as text: if the state has integer keys, these count as other keys")
