"""A digest of rows, which is the same however they are cut into batches."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustify.io.keys import Rows


class Digest:
    """Of the first `most` rows."""

    def __init__(self, most: int = 2**62, rows: int = 0, hashes: Sequence[Any] = ()) -> None:
        self.rows, self._most = rows, most
        # A column's text and lengths, the weights, and then the same two for each other column.
        self._hashes = [each.copy() for each in hashes] or [hashlib.sha256() for _ in range(3)]

    def add(self, rows: Rows) -> None:
        if not len(rows := rows[: min(self._most - self.rows, len(rows))]):
            return
        hashes = self._hashes
        hashes += [hashlib.sha256() for _ in range(2 * len(rows.texts) + 1 - len(hashes))]
        for column, text in enumerate(rows.texts):
            at = column and 2 * column + 1
            _, offsets, data = text.buffers()
            start, stop = np.frombuffer(offsets, np.int64)[[text.offset, text.offset + len(text)]]
            hashes[at].update(memoryview(data or b"")[start:stop])
            hashes[at + 1].update(np.asarray(pc.binary_length(text), "<i4").data)
        if rows.weights is not None:
            hashes[2].update(np.asarray(rows.weights.cast(pa.int64()), "<i8").data)
        self.rows += len(rows)

    def plus(self, rows: Rows) -> "Digest":
        other = Digest(self._most, self.rows, self._hashes)
        other.add(rows)
        return other

    def __str__(self) -> str:
        return hashlib.sha256(b"".join(each.digest() for each in self._hashes)).hexdigest()
