"""Consecutive updates as one row of the advice log. docs/advice.md gives the format."""

import zlib
from typing import NamedTuple

import numpy as np

from oblivious.keys.chunk import Chunk, PackedKeys
from oblivious.runtime.jit import Integers


class Record(NamedTuple):
    position: int
    length: int
    kinds: bytes
    offsets: bytes
    keys: bytes
    weights: bytes
    checksum: int | None = None

    @property
    def intact(self) -> bool:
        return self.checksum is not None and self.checksum == _checksum(self)


def to_record(position: int, chunk: Chunk) -> Record:
    keys = chunk.keys
    if isinstance(keys, PackedKeys):
        columns = keys.kinds.tobytes(), keys.offsets.astype("<i8").tobytes(), keys.data.tobytes()
    else:
        columns = b"", b"", keys.astype("<i8").tobytes()
    weights = b"" if (chunk.weights == 1).all() else chunk.weights.astype("<i8").tobytes()
    record = Record(position, len(chunk), *columns, weights)
    return record._replace(checksum=_checksum(record))


def from_record(record: Record) -> Chunk:
    weights = _integers(record.weights) if record.weights else np.ones(record.length, np.int64)
    if not record.kinds:
        return Chunk(_integers(record.keys), weights)
    kinds, data = np.frombuffer(record.kinds, np.uint8), np.frombuffer(record.keys, np.uint8)
    return Chunk(PackedKeys(kinds, _integers(record.offsets), data), weights)


def _integers(blob: bytes) -> Integers:
    return np.frombuffer(blob, "<i8").astype(np.int64, copy=False)


def _checksum(record: Record) -> int | None:
    try:
        checksum = zlib.crc32(b"%d %d" % (record.position, record.length))
        for blob in (record.kinds, record.offsets, record.keys, record.weights):
            checksum = zlib.crc32(blob, checksum)
    except TypeError:  # SQLite lets any column hold any type.
        return None
    return checksum
