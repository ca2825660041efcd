"""Columns of keys, and perhaps one of groups and one of integer weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustify.io.cells import Cells, Selection, blank
from robustify.io.dialect import Dialect
from robustify.io.integers import IntegerParser
from robustify.io.table import Table


@dataclass(frozen=True)
class Rows:
    """Arrow arrays of text and of integer weights, with nothing missing."""

    parts: list[Any]
    """The columns that make up a key."""
    weights: Any | None = None
    groups: Any | None = None

    @property
    def keys(self) -> Any:
        """An array of text, or a table whose rows are the keys."""
        if len(self.parts) == 1:
            return self.parts[0]
        return pa.table(self.parts, names=list(map(str, range(len(self.parts)))))

    @property
    def texts(self) -> list[Any]:
        return self.parts if self.groups is None else [*self.parts, self.groups]

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, rows: Any) -> "Rows":
        """A slice, or an array of indices."""

        def pick(values: Any) -> Any:
            if values is None:
                return None
            return values[rows] if isinstance(rows, slice) else values.take(rows)

        return Rows(list(map(pick, self.parts)), pick(self.weights), pick(self.groups))


class KeyReader:
    def __init__(
        self,
        paths: str | Sequence[str],
        key: str | Sequence[str] | None,
        weight: str | None = None,
        dialect: Dialect | None = None,
        *,
        by: str | None = None,
        trim: bool = False,
        flag: str = "--key",
        stream: Any = None,
    ) -> None:
        dialect = dialect or Dialect()
        keys: Sequence[str | None] = [key] if isinstance(key, str) else key or [None]
        selection = Selection((*keys, *(x for x in (by, weight) if x is not None)), flag)
        self.table = Table(paths, selection, dialect, lines_by_default=True, stream=stream)
        self._parts, self._grouped, self._weighted = len(keys), by is not None, weight is not None
        self._integers, self._trim = IntegerParser(dialect.decimal), trim

    def __iter__(self) -> Iterator[Rows]:
        return self.table.read(self._convert)

    def remarks(self) -> Iterator[str]:
        return self.table.remarks()

    def _convert(self, cells: Cells) -> Rows:
        texts = [column.text() for column in cells.named[: self._parts + self._grouped]]
        if not (plain := all(map(_have_plain_ends, texts))):
            empty = np.logical_and.reduce([np.asarray(blank(x)) for x in texts[: self._parts]])
            if count := int(empty.sum()):
                self.table.notes.count("left out {} row(s) with an empty key", count)
                return self._convert(cells.only(~empty))
        weights = self._integers.parse(cells, cells.named[-1]) if self._weighted else None
        texts = texts if plain else list(map(self._cleaned, texts))
        return Rows(texts[: self._parts], weights, texts[-1] if self._grouped else None)

    def _cleaned(self, text: Any) -> Any:
        trimmed = pc.utf8_trim_whitespace(text := pc.fill_null(text, ""))
        if self._trim:
            return trimmed
        self.table.notes.count(
            "{} key(s) begin or end with spaces, which count as part of the key: "
            "--trim removes them",
            pc.not_equal(trimmed, text).true_count,
        )
        return text


def _have_plain_ends(keys: Any) -> bool:
    """A quick proof that none is empty, or has a space at an end."""
    _, offsets, data = keys.buffers()
    if keys.null_count or not len(keys) or not data:
        return False
    bounds = np.frombuffer(offsets, np.int64, len(keys) + 1, 8 * keys.offset)
    if (bounds[1:] == bounds[:-1]).any():
        return False
    octets = np.frombuffer(data, np.int8)  # Signed, so that what is not ASCII is below a space.
    return bool(min(octets[bounds[:-1]].min(), octets[bounds[1:] - 1].min()) > ord(" "))
