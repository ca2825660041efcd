"""A column of keys, and perhaps one of integer weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from robustify.io.cells import Cells, Selection, blank
from robustify.io.dialect import Dialect
from robustify.io.integers import integers
from robustify.io.table import Table


@dataclass(frozen=True)
class Rows:
    """Arrow arrays of text keys and of integer weights, with nothing missing."""

    keys: Any
    weights: Any | None

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, part: slice) -> "Rows":
        return Rows(self.keys[part], None if self.weights is None else self.weights[part])


class KeyReader:
    def __init__(
        self,
        path: str,
        key: str | None,
        weight: str | None = None,
        dialect: Dialect | None = None,
        *,
        trim: bool = False,
        flag: str = "--key",
    ) -> None:
        dialect = dialect or Dialect()
        selection = Selection((key,) if weight is None else (key, weight), flag)
        self.table = Table(path, selection, dialect, lines_by_default=True)
        self._decimal, self._trim = dialect.decimal, trim
        self._empty_keys = self._padded_keys = 0

    def __iter__(self) -> Iterator[Rows]:
        return self.table.read(self.convert)

    def remarks(self) -> Iterator[str]:
        if self._empty_keys:
            yield f"left out {self._empty_keys:,} row(s) with an empty key"
        yield from self.table.remarks()
        if self._padded_keys:
            yield (
                f"{self._padded_keys:,} key(s) begin or end with spaces, which count as part of "
                "the key: --trim removes them"
            )

    def convert(self, cells: Cells) -> Rows:
        keys, kept = cells.named[0].text(), None
        if not _have_plain_ends(keys):
            keys, kept = self._cleaned(keys)
        if len(cells.named) == 1:
            return Rows(keys, None)
        return Rows(keys, integers(cells, cells.named[1], kept, self._decimal))

    def _cleaned(self, keys: Any) -> tuple[Any, Any | None]:
        """And the rows that are left, unless all are."""
        kept = None
        if count := pc.sum(empty := blank(keys)).as_py():
            self._empty_keys += count
            kept = pc.indices_nonzero(pc.invert(empty))
            keys = keys.take(kept)
        trimmed = pc.utf8_trim_whitespace(keys)
        if not self._trim:
            self._padded_keys += pc.sum(pc.not_equal(trimmed, keys)).as_py() or 0
        return trimmed if self._trim else keys, kept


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
