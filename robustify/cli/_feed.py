"""Feeding rows to an estimator, and printing its answers as they fall due."""

import json
import time
from typing import Any

import pyarrow.compute as pc

from oblivious.keys.census import UNKNOWN
from oblivious.keys.scalars import BINARY, INTEGER, TEXT
from robustify.cli._input import with_progress
from robustify.cli._state import Progress, StateFile
from robustify.cli._terminal import UserError, explain, warn
from robustify.core.inspection import facts_of
from robustify.errors import BudgetExhausted, OutOfBounds
from robustify.io.keys import KeyReader, Rows


def refuse_deletions(rows: Rows) -> None:
    if rows.weights is not None and len(rows) and pc.min(rows.weights).as_py() < 0:
        raise ValueError("a negative weight deletes: --insert-only and --stat f0 forbid deletions")


class Feed:
    """With a state, an answer is printed only once its rows and its cost are on the disk."""

    def __init__(
        self, progress: Progress, state: StateFile | None, *, every: int | None, as_json: bool
    ) -> None:
        self._progress, self._state = progress, state
        self._every, self._as_json = every, as_json
        self._reported_at: int | None = None
        self._certified, self._next_check = False, 0.0
        self._other_kinds = facts_of(progress.wrapper).key_kinds - {TEXT}

    def consume(self, reader: KeyReader) -> None:
        batches = with_progress(reader.table, reader)
        for rows in self._state.inputs.fresh(batches) if self._state else batches:
            self._take(rows)
        self.finish()
        for remark in reader.remarks():
            warn(remark)

    def finish(self) -> None:
        if self._reported_at != self._progress.updates:
            self._report()
        self._warn_if_withdrawn()
        # Only now: until the answer is out, the sender may think that it has to send again.
        if self._state and self._state.inputs.is_pipe:
            self._state.save(self._progress, finished=True)
        if not self._progress.updates:
            warn("there were no rows")

    def _take(self, rows: Rows) -> None:
        while len(rows):
            if self._state:
                self._state.save_if_due(self._progress)
            every = self._every or 2**62
            count = min(every - self._progress.updates % every, len(rows))
            self._update(rows[:count])
            rows = rows[count:]
            if self._progress.updates % every == 0:
                self._report()

    def _update(self, rows: Rows) -> None:
        progress = self._progress
        try:
            if progress.settings.get("insert_only") or progress.wrapper.insert_only:
                refuse_deletions(rows)
            if self._other_kinds and len(rows):
                self._check_kinds(rows)
            progress.wrapper.update_many(rows.keys, rows.weights)
        except (ValueError, OverflowError) as error:
            span = f"{progress.updates + 1:,} to {progress.updates + len(rows):,}"
            raise UserError(f"in rows {span}: {error}") from error
        if progress.exact is not None:
            progress.exact.update_many(rows.keys, rows.weights)
        if self._state:
            self._state.inputs.count(rows)
        progress.updates += len(rows)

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

    def _warn_if_withdrawn(self) -> None:
        """Not at every answer, since a guarantee can take longer than one."""
        if self._certified and not (guarantee := self._progress.wrapper.guarantee).certified:
            self._certified = False
            warn(str(guarantee))
        self._next_check = time.monotonic() + 1

    def _report(self) -> None:
        progress, refusal = self._progress, None
        fields: dict[str, Any] = {"updates": progress.updates}
        try:
            fields["estimate"] = progress.wrapper.estimate()
        except (BudgetExhausted, OutOfBounds) as error:
            refusal = error
        if self._state:
            self._state.save(progress)
        if self._reported_at is None:  # Not earlier, so that a mistake is still one line.
            explain(progress.title, guarantee := progress.wrapper.guarantee)
            self._certified = guarantee.certified
        if refusal:
            raise refusal
        if time.monotonic() >= self._next_check:
            self._warn_if_withdrawn()
        if progress.exact is not None:
            fields["exact"] = progress.exact.value
        if self._as_json:
            print(json.dumps(fields), flush=True)
        else:
            self._print_row(fields)
        self._reported_at = progress.updates

    def _print_row(self, fields: dict[str, Any]) -> None:
        cells = {"updates": f"{fields['updates']:,}", "estimate": f"{fields['estimate']:,.0f}"}
        if "exact" in fields:
            exact = fields["exact"]
            cells["exact"] = f"{exact:,}"
            cells["error"] = f"{fields['estimate'] / exact - 1:+.2%}" if exact else "-"
        widths = 13, 22, 22, 8
        for row in (cells, cells.values()) if self._reported_at is None else (cells.values(),):
            print(" ".join(map(str.rjust, row, widths)), flush=True)
