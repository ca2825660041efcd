"""Parquet, a few megabytes at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from robustify.io.cells import Cells, Selection
from robustify.io.columnar import BATCH_BYTES, cells_of, find_paths

MAGIC = b"PAR1\x15"
# A file's metadata does not tell how large its values are once they are decoded.
_ROWS_DECODED = 256


def read_parquet(stream: Any, selection: Selection) -> Iterator[Cells]:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
    paths = find_paths(selection, file.schema_arrow)
    wanted = None if selection.everything else list({path[0] for path in paths})
    batches = file.iter_batches(_ROWS_DECODED, columns=wanted, use_threads=False)
    return cells_of(_joined(batches), paths, selection.everything)


def _joined(batches: Iterable[Any]) -> Iterator[Any]:
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        size += batch.get_total_buffer_size()
        if size >= BATCH_BYTES:
            yield from pa.Table.from_batches(held).combine_chunks().to_batches()
            held, size = [], 0
    if held:
        yield from pa.Table.from_batches(held).combine_chunks().to_batches()
