"""Feeding rows to an estimator, and printing its answers as they fall due."""

import json
from typing import Any

import pyarrow.compute as pc

from oblivious.exact import ExactSum
from robustify.cli._input import with_progress
from robustify.cli._terminal import UserError, warn
from robustify.io.keys import KeyReader, Rows


class Feed:
    def __init__(
        self,
        estimator: Any,
        *,
        preface: list[str],
        every: int | None,
        exact: ExactSum | None,
        insert_only: bool,
        as_json: bool,
    ) -> None:
        self._preface = preface
        self._insert_only = insert_only
        self._estimator = estimator
        self._exact = exact
        self._every = every
        self._as_json = as_json
        self.updates = 0
        self._reported_at: int | None = None

    def consume(self, reader: KeyReader) -> None:
        for rows in with_progress(reader.table, reader):
            self._take(rows)
        if self._reported_at != self.updates:
            self._report()
        if not self.updates:
            warn("there were no rows")
        for remark in reader.remarks():
            warn(remark)

    def _take(self, rows: Rows) -> None:
        start = 0
        while start < len(rows.keys):
            stop = len(rows.keys)
            if self._every:
                stop = min(stop, start + self._every - self.updates % self._every)
            weights = None if rows.weights is None else rows.weights[start:stop]
            self._update(rows.keys[start:stop], weights)
            start = stop
            if self._every and self.updates % self._every == 0:
                self._report()

    def _update(self, keys: Any, weights: Any | None) -> None:
        try:
            if self._insert_only and weights is not None and pc.min(weights).as_py() < 0:
                raise ValueError(
                    "a negative weight is a deletion, which --insert-only and --stat f0 forbid"
                )
            self._estimator.update_many(keys, weights)
        except (ValueError, OverflowError) as error:
            span = f"{self.updates + 1:,} to {self.updates + len(keys):,}"
            raise UserError(f"in rows {span}: {error}") from error
        if self._exact is not None:
            self._exact.update_many(keys, weights)
        self.updates += len(keys)

    def _report(self) -> None:
        if self._reported_at is None:  # Not earlier, so that a mistake is still one line.
            for line in self._preface:
                warn(line)
        fields = {"updates": self.updates, "estimate": self._estimator.estimate()}
        if self._exact is not None:
            fields["exact"] = self._exact.value
        if self._as_json:
            print(json.dumps(fields), flush=True)
        else:
            self._print_row(fields)
        self._reported_at = self.updates

    def _print_row(self, fields: dict[str, Any]) -> None:
        cells = {"updates": f"{fields['updates']:,}", "estimate": f"{fields['estimate']:,.0f}"}
        if "exact" in fields:
            exact = fields["exact"]
            cells["exact"] = f"{exact:,}"
            cells["error"] = f"{fields['estimate'] / exact - 1:+.2%}" if exact else "-"
        widths = 13, 22, 22, 8
        for row in (cells, cells.values()) if self._reported_at is None else (cells.values(),):
            print(" ".join(map(str.rjust, row, widths)), flush=True)
