"""Parquet, a batch of rows at a time."""

from collections.abc import Iterator
from typing import Any

import pyarrow.parquet

from robustify.io.cells import Cells, Column, Selection


def read_parquet(stream: Any, selection: Selection) -> Iterator[Cells]:
    file = pyarrow.parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
    names = file.schema_arrow.names
    named = [names[index] for index in selection.find(names)]
    wanted = None if selection.everything else list(set(named))
    first_row = 1
    for batch in file.iter_batches(columns=wanted, use_threads=False):
        yield _cells(batch, named, selection.everything, first_row)
        first_row += len(batch)


def _cells(batch: Any, named: list[str], everything: bool, first_row: int) -> Cells:
    every = list(map(Column, batch.schema.names, batch.columns)) if everything else []
    columns = [Column(name, batch[name]) for name in named]
    return Cells(columns, every, lambda row: f"row {first_row + row:,}")
