"""Which rows of which inputs a state has counted, so that none is counted twice."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustify.cli._input import is_pipe
from robustify.cli._terminal import UserError, warn
from robustify.io.keys import Rows

_PIPE = "-"
_HEAD_ROWS = 1000  # They identify a file that has been renamed or compressed, and may have grown.


class _Digest:
    """Of the first rows. It is the same however they are cut into batches."""

    def __init__(self, most: int = 2**62) -> None:
        self.rows, self._most = 0, most
        self._hashes = [hashlib.sha256() for _ in range(3)]

    def add(self, rows: Rows) -> None:
        if not len(rows := rows[: min(self._most - self.rows, len(rows))]):
            return
        keys, (text, lengths, weights) = rows.keys, self._hashes
        _, offsets, data = keys.buffers()
        start, stop = np.frombuffer(offsets, np.int64)[[keys.offset, keys.offset + len(keys)]]
        text.update(memoryview(data)[start:stop])
        lengths.update(np.asarray(pc.binary_length(keys), "<i4").data)
        if rows.weights is not None:
            weights.update(np.asarray(rows.weights.cast(pa.int64()), "<i8").data)
        self.rows += len(keys)

    def __str__(self) -> str:
        return hashlib.sha256(b"".join(each.digest() for each in self._hashes)).hexdigest()


class InputsSeen:
    """`records` has, for each input's name, the rows counted and their digests."""

    def __init__(self, records: dict[str, Any], file: str, name: str | None, state: Path) -> None:
        self._records, self._file = records, file
        self.is_pipe = is_pipe(file)
        self._name = name or (_PIPE if self.is_pipe else _relative(file, state))
        self._before = records.get(self._name) if name or not self.is_pipe else None
        self._may_be_a_twin = not (name or self.is_pipe or self._before)
        self._all, self._head = _Digest(), _Digest(_HEAD_ROWS)
        if self.is_pipe and not name:
            self._refuse_after_a_cut()

    def fresh(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        """Those that are not in the state yet, once the others have proved to be the same."""
        skip = self._before["rows"] if self._before else 0
        for rows in self._unless_a_twin(iter(batches)) if self._may_be_a_twin else batches:
            if self._all.rows < skip:
                old = min(skip - self._all.rows, len(rows))
                self.count(rows[:old])
                if self._all.rows < skip:
                    continue
                if self._before and str(self._all) != self._before["digest"]:
                    raise self._changed(skip)
                warn(f"resuming after {skip:,} row(s) of {self._file}")
                rows = rows[old:]
            yield rows
        if self._all.rows < skip:
            raise self._changed(skip)

    def count(self, rows: Rows) -> None:
        self._all.add(rows)
        self._head.add(rows)

    def records(self, *, finished: bool) -> dict[str, Any]:
        """A pipe that is let in has settled what became of any before it."""
        records = self._records
        if self.is_pipe:
            records = {name: record | {"cut_off": False} for name, record in records.items()}
        now = {"rows": self._all.rows, "digest": str(self._all), "head": str(self._head)}
        return records | {self._name: now | {"cut_off": self.is_pipe and not finished}}

    def _refuse_after_a_cut(self) -> None:
        for name, record in self._records.items():
            if record["cut_off"] and record["rows"]:
                raise UserError(
                    f"the last run on a pipe stopped after {record['rows']:,} row(s): give "
                    f"--input-name {name} if this one sends them again, or a new --input-name if "
                    "it sends only later rows"
                )

    def _unless_a_twin(self, batches: Iterator[Rows]) -> Iterator[Rows]:
        start: list[Rows] = []
        while sum(map(len, start)) < _HEAD_ROWS and (rows := next(batches, None)) is not None:
            start.append(rows)
        for name, record in self._records.items():
            head = _Digest(min(record["rows"], _HEAD_ROWS))
            for rows in start:
                head.add(rows)
            if head.rows and str(head) == record["head"]:
                raise UserError(
                    f"{self._file} begins like an input that the state has counted: give "
                    f"--input-name {name} if it is that one, or a new --input-name to count it too"
                )
        return chain(start, batches)

    def _changed(self, rows: int) -> UserError:
        return UserError(
            f"{self._file} no longer begins with the {rows:,} row(s) that the state has counted, "
            "or is read with other flags: only if all of it is new, give it a new --input-name"
        )


def _relative(file: str, state: Path) -> str:
    """So that the two can move together."""
    try:
        return os.path.relpath(os.path.realpath(file), state.parent)
    except ValueError:  # On Windows, another drive.
        return os.path.realpath(file)
