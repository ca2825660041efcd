"""Which rows of which inputs a state has counted, so that none is counted twice."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustify.cli._terminal import UserError, warn
from robustify.io.keys import Rows

_PIPE = "-"


class InputsSeen:
    """`records` has, for each input's name: its rows counted, their digest, and how it began."""

    def __init__(self, records: dict[str, Any], file: str, name: str | None, state: Path) -> None:
        self._records, self._file = records, file
        is_file = file != _PIPE and os.path.isfile(file)
        self._mark = _mark(file) if is_file else None
        self._name = name or (_relative(file, state) if is_file else _PIPE)
        if name is None:
            self._refuse_doubt(is_file)
        elif not is_file and name != _PIPE:  # The user has settled what became of the last pipe.
            self._records = {key: record for key, record in records.items() if key != _PIPE}
        self._before = records.get(self._name) if name or is_file else None
        self._hashes = [hashlib.sha256() for _ in range(3)]
        self._rows = 0

    def fresh(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        """Those that are not in the state yet, once the others have proved to be the same."""
        skip = self._before["rows"] if self._before else 0
        for rows in batches:
            if self._rows < skip:
                old = min(skip - self._rows, len(rows))
                self.count(rows[:old])
                if self._rows < skip:
                    continue
                if self._before and self._digest() != self._before["digest"]:
                    raise self._changed(skip)
                warn(f"resuming after {skip:,} row(s) of {self._file}")
                rows = rows[old:]
            yield rows
        if self._rows < skip:
            raise self._changed(skip)

    def count(self, rows: Rows) -> None:
        """The digest is the same however the rows are cut into batches."""
        keys, (text, lengths, weights) = rows.keys, self._hashes
        if not len(keys):
            return
        _, offsets, data = keys.buffers()
        start, stop = np.frombuffer(offsets, np.int64)[[keys.offset, keys.offset + len(keys)]]
        text.update(memoryview(data)[start:stop])
        lengths.update(np.asarray(pc.binary_length(keys), "<i4").data)
        if rows.weights is not None:
            weights.update(np.asarray(rows.weights.cast(pa.int64()), "<i8").data)
        self._rows += len(keys)

    def records(self, *, finished: bool) -> dict[str, Any]:
        now = {"rows": self._rows, "digest": self._digest(), "mark": self._mark}
        return self._records | {self._name: now | {"finished": finished}}

    def _digest(self) -> str:
        return hashlib.sha256(b"".join(each.digest() for each in self._hashes)).hexdigest()

    def _refuse_doubt(self, is_file: bool) -> None:
        last = self._records.get(self._name)
        if not is_file and last and last["rows"] and not last["finished"]:
            raise UserError(
                f"the last run on a pipe stopped after {last['rows']:,} row(s): give "
                "--input-name - if this one sends them again, or a new --input-name if it sends "
                "only later rows"
            )
        twins = [name for name, record in self._records.items() if record["mark"] == self._mark]
        if is_file and twins and not last:
            raise UserError(
                f"{self._file} looks like an input that the state has counted: give --input-name "
                f"{twins[0]} if it is that one, or a new --input-name to count it too"
            )

    def _changed(self, rows: int) -> UserError:
        return UserError(
            f"{self._file} no longer begins with the {rows:,} row(s) that the state has counted, "
            "or is read with other flags: if it is new data, give it a new --input-name"
        )


def _relative(file: str, state: Path) -> str:
    """So that the two can move together."""
    try:
        return os.path.relpath(os.path.realpath(file), state.parent)
    except ValueError:  # On Windows, another drive.
        return os.path.realpath(file)


def _mark(file: str) -> str:
    with open(file, "rb") as stream:
        return f"{os.path.getsize(file)} {hashlib.sha256(stream.read(2**20)).hexdigest()}"
