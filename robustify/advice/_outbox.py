"""The updates on their way to the advice source."""

from collections.abc import Collection
from typing import Any, cast

import numpy as np

from oblivious.keys.batch import Batch
from oblivious.keys.chunk import Chunk
from oblivious.keys.packing import PackedUpdates
from oblivious.protocols import Key
from oblivious.runtime.journal import Step, Steps, assign, atomically
from robustify.advice._errors import AdviceError
from robustify.advice._source import AdviceSource

_LARGEST_HELD_BATCH = 128


class NoSource:
    """It drops the stream, and so can give no advice."""

    def attach(self, *_: object) -> None:
        """There is nothing to prepare."""

    def append(self, *_: object) -> None:
        """There is nowhere to keep them."""

    def advise(self, *_: object) -> int:
        raise AdviceError("the algorithm asked for advice at its first query: eta must be above 1")


class Outbox:
    """Holds the latest few updates, so that the source gets them in batches.

    If the source raises, the outbox is as it was. What the source did store by then lies past
    `sent`, and the next append replaces it.
    """

    def __init__(self, source: AdviceSource) -> None:
        self.source = source
        self.sent = 0
        self.held = PackedUpdates()
        self._sent_weight = 0

    @property
    def stream_length(self) -> int:
        return self.sent + len(self.held)

    @property
    def total_weight(self) -> int:
        return self._sent_weight + self.held.chunk().total_weight

    def flush(self) -> None:
        if len(self.held):
            chunk = self.held.chunk()
            self._append(self.sent, chunk)
            sent = self.counting_as_sent(len(chunk), chunk.total_weight)
            atomically(sent, assign(self, held=PackedUpdates()))

    def taking(self, batch: Batch) -> Steps:
        """The source does its part at once, so that these steps cannot fail."""
        if not self._holds(batch):
            self.flush()
        if self._holds(batch):  # It is then a single chunk, or none.
            return [step for chunk in batch for step in self.held.extending(chunk)]
        position = self.sent
        for chunk in batch:
            self._append(position, chunk)
            position += len(chunk)
        return [self.counting_as_sent(batch.length, batch.total_weight)]

    def counting_as_sent(self, length: int, total_weight: int) -> Step:
        return assign(self, sent=self.sent + length, _sent_weight=self._sent_weight + total_weight)

    def _holds(self, batch: Batch) -> bool:
        return batch.length <= _LARGEST_HELD_BATCH and self.held.has_room(
            batch.length, sum(chunk.keys.nbytes for chunk in batch)
        )

    def _append(self, position: int, chunk: Chunk) -> None:
        # Arrays may be the caller's own, and a source may keep what it is given.
        keys: Any = chunk.keys.copy() if isinstance(chunk.keys, np.ndarray) else chunk.keys
        self.source.append(position, cast(Collection[Key], keys), chunk.weights.copy())
