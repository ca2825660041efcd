"""The arguments of `update_many`, checked to the end before any update is applied."""

import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, zip_longest
from typing import IO, Any, Self

import numpy as np

from oblivious.keys.chunk import Chunk
from oblivious.keys.columns import key_column, weight_column
from oblivious.keys.containers import key_pieces, pieces
from oblivious.protocols import Key
from oblivious.runtime.journal import Step, Steps, refuse

# An iterator can be read only once, and a bad value at its end must leave the sketch untouched.
# Past this many chunks, the rest of it waits in an anonymous temporary file.
_CHUNKS_IN_MEMORY = 8


class Batch:
    """Checked chunks, which can be read more than once. Use it in a `with` block."""

    def __init__(self, keys: Iterable[Any], weights: Iterable[Any] | None) -> None:
        self.length = 0
        self.total_weight = 0
        self.has_deletion = False
        self._weighted = weights is not None
        self._held: list[Chunk] = []
        self._spool: IO[bytes] | None = None
        self._offsets: list[int] = []
        self._has_steps = self._stale = False
        lazy = isinstance(keys, Iterator | range)
        for chunk in _chunks(keys, weights):
            self._measure(chunk)
            self._keep(chunk, spool=lazy and len(self._held) == _CHUNKS_IN_MEMORY)

    def __iter__(self) -> Iterator[Chunk]:
        return map(self._chunk, range(len(self._held) + len(self._offsets)))

    def updates(self) -> Iterator[tuple[Key, int]]:
        return chain.from_iterable(chunk.updates() for chunk in self)

    def in_turn(self, taking: Callable[[Chunk], Steps | None]) -> Step:
        """A plan that gives `taking` each chunk. Its steps may keep the weights, not the keys."""
        self._has_steps = True
        return partial(self._starting_at, 0, taking) if self.length else tuple

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None and self._spool is not None:
            self._spool.close()
        if error_type is not None and self._has_steps:
            # Some are left for a later call, and by then the caller may have reused the arrays.
            self._stale = True
            self._held = [
                Chunk(chunk.keys, chunk.weights.copy() if self._weighted else chunk.weights)
                for chunk in map(Chunk.with_own_keys, self._held)
            ]
            self._stale = False

    def _starting_at(self, index: int, taking: Callable[[Chunk], Steps | None]) -> Steps:
        chunk = self._chunk(index)
        if self._weighted:
            chunk = Chunk(chunk.keys, chunk.weights.copy())
        steps = [*(taking(chunk) or ())]
        if index + 1 < len(self._held) + len(self._offsets):
            steps.append(partial(self._starting_at, index + 1, taking))
        return steps

    def _chunk(self, index: int) -> Chunk:
        if self._stale:
            refuse()
        if self._spool is None or index < len(self._held):
            return self._held[index]
        self._spool.seek(self._offsets[index - len(self._held)])
        chunk: Chunk = pickle.load(self._spool)
        return chunk

    def _measure(self, chunk: Chunk) -> None:
        self.length += len(chunk)
        if not self._weighted:
            self.total_weight += len(chunk)
            return
        self.total_weight += chunk.total_weight
        self.has_deletion |= bool(chunk.weights.min() < 0)

    def _keep(self, chunk: Chunk, *, spool: bool) -> None:
        if not spool:
            self._held.append(chunk)
            return
        if self._spool is None:
            self._spool = tempfile.TemporaryFile()  # noqa: SIM115 - it may outlive the block
            weakref.finalize(self, self._spool.close)
        self._offsets.append(self._spool.tell())
        pickle.dump(chunk, self._spool, pickle.HIGHEST_PROTOCOL)


def _chunks(keys: Iterable[Any], weights: Iterable[Any] | None) -> Iterator[Chunk]:
    of_keys = key_pieces(keys)
    position = 0
    if weights is None:
        ones = np.ones(0, np.int64)
        for piece in of_keys:
            if len(ones) < len(piece):
                ones = np.ones(len(piece), np.int64)
            yield Chunk(key_column(piece, position), ones[: len(piece)])
            position += len(piece)
        return
    for key_piece, weight_piece in zip_longest(of_keys, pieces("weights", weights), fillvalue=()):
        if len(key_piece) != len(weight_piece):
            shorter = "keys" if len(key_piece) < len(weight_piece) else "weights"
            length = position + min(len(key_piece), len(weight_piece))
            raise ValueError(
                f"keys and weights differ in length: {shorter} ends first, after {length:,}"
            )
        yield Chunk(key_column(key_piece, position), weight_column(weight_piece, position))
        position += len(key_piece)
