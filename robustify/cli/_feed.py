"""Feeding rows to an estimator, and printing its answers as they fall due."""

import json
from typing import Any

from oblivious import ExactF2
from robustify.cli._terminal import UserError, progress_bar, warn
from robustify.io.reader import Reader
from robustify.io.rows import Rows


class Feed:
    def __init__(self, estimator: Any, *, every: int | None, exact: bool, as_json: bool) -> None:
        self._estimator = estimator
        self._exact = ExactF2() if exact else None
        self._every = every
        self._as_json = as_json
        self._updates = 0
        self._reported_at: int | None = None

    def consume(self, reader: Reader) -> None:
        with progress_bar() as bar:
            task = bar.add_task("reading", total=None)
            for rows in reader:
                bar.update(task, total=reader.size)
                self._take(rows)
                bar.update(task, description=f"{self._updates:,} rows", completed=reader.position)
        if self._reported_at != self._updates:
            self._report()
        for remark in reader.remarks():
            warn(remark)

    def _take(self, rows: Rows) -> None:
        start = 0
        while start < len(rows.keys):
            stop = len(rows.keys)
            if self._every:
                stop = min(stop, start + self._every - self._updates % self._every)
            weights = None if rows.weights is None else rows.weights[start:stop]
            self._update(rows.keys[start:stop], weights)
            start = stop
            if self._every and self._updates % self._every == 0:
                self._report()

    def _update(self, keys: Any, weights: Any | None) -> None:
        try:
            self._estimator.update_many(keys, weights)
        except (ValueError, OverflowError) as error:
            span = f"{self._updates + 1:,} to {self._updates + len(keys):,}"
            raise UserError(f"in rows {span}: {error}") from error
        if self._exact is not None:
            self._exact.update_many(keys, weights)
        self._updates += len(keys)

    def _report(self) -> None:
        fields = {"updates": self._updates, "estimate": self._estimator.estimate()}
        if self._exact is not None:
            fields["exact"] = self._exact.value
        if self._as_json:
            print(json.dumps(fields), flush=True)
        else:
            self._print_row(fields)
        self._reported_at = self._updates

    def _print_row(self, fields: dict[str, Any]) -> None:
        cells = {"updates": f"{fields['updates']:,}", "estimate": f"{fields['estimate']:,.0f}"}
        if "exact" in fields:
            exact = fields["exact"]
            cells["exact"] = f"{exact:,}"
            cells["error"] = f"{fields['estimate'] / exact - 1:+.2%}" if exact else "-"
        widths = 13, 22, 22, 8
        for row in (cells, cells.values()) if self._reported_at is None else (cells.values(),):
            print(" ".join(map(str.rjust, row, widths)), flush=True)
