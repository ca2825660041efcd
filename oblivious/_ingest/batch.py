"""The arguments of `update_many`, checked to the end before any update is applied."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, zip_longest
from typing import IO, Any, Self

import numpy as np

from oblivious._ingest.chunk import Chunk
from oblivious._ingest.columns import key_column, weight_column
from oblivious._ingest.containers import pieces
from oblivious.protocols import Key

# An iterator can be read only once, and a bad value at its end must leave the sketch untouched.
# Past this many chunks, the rest of it waits in an anonymous temporary file.
_CHUNKS_IN_MEMORY = 8


class Batch:
    """Checked chunks, which can be read more than once. Use it in a `with` block."""

    def __init__(self, keys: Iterable[Any], weights: Iterable[Any] | None) -> None:
        self.length = 0
        self.total_weight = 0
        self.has_deletion = False
        self._held: list[Chunk] = []
        self._spool: IO[bytes] | None = None
        self._spooled = 0
        lazy = isinstance(keys, Iterator | range)
        try:
            for chunk in _chunks(keys, weights):
                self._measure(chunk, weighted=weights is not None)
                self._keep(chunk, spool=lazy and len(self._held) == _CHUNKS_IN_MEMORY)
        except BaseException:
            self.__exit__()
            raise

    def __iter__(self) -> Iterator[Chunk]:
        yield from self._held
        if self._spool is not None:
            self._spool.seek(0)
            for _ in range(self._spooled):
                yield pickle.load(self._spool)

    def updates(self) -> Iterator[tuple[Key, int]]:
        return chain.from_iterable(chunk.updates() for chunk in self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._spool is not None:
            self._spool.close()

    def _measure(self, chunk: Chunk, *, weighted: bool) -> None:
        self.length += len(chunk)
        if not weighted:
            self.total_weight += len(chunk)
            return
        self.total_weight += chunk.total_weight
        self.has_deletion |= bool(chunk.weights.min() < 0)

    def _keep(self, chunk: Chunk, *, spool: bool) -> None:
        if not spool:
            self._held.append(chunk)
            return
        if self._spool is None:
            self._spool = tempfile.TemporaryFile()  # noqa: SIM115 - closed by __exit__
        pickle.dump(chunk, self._spool, pickle.HIGHEST_PROTOCOL)
        self._spooled += 1


def _chunks(keys: Iterable[Any], weights: Iterable[Any] | None) -> Iterator[Chunk]:
    key_pieces = pieces("keys", keys)
    position = 0
    if weights is None:
        ones = np.ones(0, np.int64)
        for piece in key_pieces:
            if len(ones) < len(piece):
                ones = np.ones(len(piece), np.int64)
            yield Chunk(key_column(piece, position), ones[: len(piece)])
            position += len(piece)
        return
    for key_piece, weight_piece in zip_longest(
        key_pieces, pieces("weights", weights), fillvalue=()
    ):
        if len(key_piece) != len(weight_piece):
            shorter = "keys" if len(key_piece) < len(weight_piece) else "weights"
            length = position + min(len(key_piece), len(weight_piece))
            raise ValueError(
                f"keys and weights differ in length: {shorter} ends first, after {length:,}"
            )
        yield Chunk(key_column(key_piece, position), weight_column(weight_piece, position))
        position += len(key_piece)
