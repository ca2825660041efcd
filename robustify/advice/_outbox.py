"""The updates on their way to the advice source."""

from collections.abc import Collection
from typing import Any, cast

import numpy as np

from oblivious._ingest.batch import Batch
from oblivious._ingest.chunk import Chunk
from oblivious._ingest.columns import key_column, weight_column
from oblivious.protocols import Key
from robustify.advice._source import AdviceSource

CAPACITY = 2**17  # Bytes.
ENTRY_BYTES = 64  # An update in the two lists, apart from the characters of its key.

_LARGEST_HELD_BATCH = 128


class Outbox:
    """Holds the latest few updates, so that the source gets them in batches.

    If the source raises, the outbox is as it was. What the source did store by then lies past
    `sent`, and the next append replaces it.
    """

    def __init__(self, source: AdviceSource) -> None:
        self.source = source
        self.sent = 0
        self.keys: list[Key] = []
        self.weights: list[int] = []
        self.room = CAPACITY

    @property
    def stream_length(self) -> int:
        return self.sent + len(self.keys)

    def flush(self) -> None:
        if self.keys:
            self._append(self.sent, Chunk(key_column(self.keys, 0), weight_column(self.weights, 0)))
            self.sent, self.keys, self.weights, self.room = self.stream_length, [], [], CAPACITY

    def prepare(self, batch: Batch) -> None:
        """All that the source must do before `commit(batch)`, which then cannot fail."""
        if self._holds(batch):
            return
        self.flush()
        if not self._holds(batch):
            position = self.sent
            for chunk in batch:
                self._append(position, chunk)
                position += len(chunk)

    def commit(self, batch: Batch) -> None:
        if not self._holds(batch):
            self.sent += batch.length
            return
        self.room -= _held_bytes(batch)
        for chunk in batch:
            self.keys += chunk.keys.tolist()
            self.weights += chunk.weights.tolist()

    def _holds(self, batch: Batch) -> bool:
        return batch.length <= _LARGEST_HELD_BATCH and _held_bytes(batch) <= max(self.room, 0)

    def _append(self, position: int, chunk: Chunk) -> None:
        # Arrays may be the caller's own, and a source may keep what it is given.
        keys: Any = chunk.keys.copy() if isinstance(chunk.keys, np.ndarray) else chunk.keys
        self.source.append(position, cast(Collection[Key], keys), chunk.weights.copy())


def _held_bytes(batch: Batch) -> int:
    return ENTRY_BYTES * batch.length + sum(chunk.keys.nbytes for chunk in batch)
