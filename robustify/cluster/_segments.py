"""Consecutive updates as one Parquet file of a log. docs/cluster.md gives the format."""

import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from oblivious.keys.chunk import Chunk, PackedKeys
from robustify._output.atomic import write_atomically

_VERSIONS = {number: {b"robustify.advice_log": b"%d" % number} for number in (1, 2)}


class Segment(NamedTuple):
    name: str
    length: int


def write_segment(folder: str, chunk: Chunk) -> Segment:
    """Under a new name, so that no writer ever changes what another relies on."""
    import pyarrow as pa
    import pyarrow.parquet

    columns: dict[str, Any] = {"key": chunk.keys, "weight": chunk.weights}
    if isinstance(keys := chunk.keys, PackedKeys):
        buffers = [pa.py_buffer(np.ascontiguousarray(each)) for each in (keys.offsets, keys.data)]
        columns |= {"key": pa.Array.from_buffers(pa.large_binary(), len(keys), [None, *buffers])}
        columns |= {"kind": keys.kinds}
    table, stream = pa.table(columns, metadata=_VERSIONS[chunk.log_format]), pa.BufferOutputStream()
    pyarrow.parquet.write_table(table, stream, write_page_checksum=True)
    name = f"{secrets.token_hex(12)}.parquet"
    write_atomically(Path(folder, name), [memoryview(stream.getvalue())], private=False)
    return Segment(name, len(chunk))


def read_segment(folder: str, segment: Segment) -> Chunk:
    import pyarrow.parquet

    path = Path(folder, segment.name)
    with pyarrow.parquet.ParquetFile(path, page_checksum_verification=True) as file:
        table = file.read(use_threads=False)
    if table.schema.metadata not in _VERSIONS.values() or len(table) != segment.length:
        raise ValueError(f"{path} is not the file that was written, or has a later format")
    keys, weights = table["key"].combine_chunks(), table["weight"].to_numpy()
    if "kind" not in table.column_names:
        return Chunk(keys.to_numpy(), weights)
    _, offsets, data = keys.buffers()
    offsets = np.frombuffer(offsets, np.int64)[keys.offset : keys.offset + len(keys) + 1]
    packed = PackedKeys(table["kind"].to_numpy(), offsets, np.frombuffer(data or b"", np.uint8))
    return Chunk(packed[:], weights)


def replay(folder: str, parts: list[tuple[str, int, int, int]]) -> Iterator[tuple[Any, Any]]:
    """Each part is a segment's name and length, and the start and the stop of a slice of it."""
    for name, length, start, stop in parts:
        chunk = read_segment(folder, Segment(name, length))[start:stop]
        yield chunk.keys, chunk.weights
