"""Arrow's batches as cells, and Arrow IPC files, a few megabytes at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from robustify.io.cells import Cells, Column, Selection, matching

ARROW_FILE, ARROW_STREAM = b"ARROW1\0\0", b"\xff\xff\xff\xff"

BATCH_BYTES = 2**20
_BATCH_ROWS = 2**16

_Path = tuple[str, ...]


def read_arrow(stream: Any, selection: Selection, *, is_file: bool) -> Iterator[Cells]:
    """In the format for files, which Feather is, or that for streams."""
    reader = batches = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(stream)
    if is_file:
        batches = map(reader.get_batch, range(reader.num_record_batches))
    return cells_of(batches, find_paths(selection, reader.schema), selection.everything)


def find_paths(selection: Selection, schema: Any) -> list[_Path]:
    paths: list[_Path] = [(name,) for name in schema.names]
    if not all(name is None or matching(name, schema.names) for name in selection.named):
        paths += [path for path in _paths(schema) if len(path) > 1]
    return [paths[index] for index in selection.find([".".join(path) for path in paths])]


def _paths(fields: Any) -> Iterator[_Path]:
    for field in fields:
        yield (field.name,)
        if pa.types.is_struct(field.type):
            yield from ((field.name, *path) for path in _paths(field.type))


def cells_of(batches: Iterable[Any], paths: list[_Path], everything: bool) -> Iterator[Cells]:
    first_row = 1
    for batch in batches:
        named = [Column(".".join(path), _nested(batch, path)) for path in paths]
        every = list(map(Column, batch.schema.names, batch.columns)) if everything else []
        step = min(_rows_that_fit(column.values) for column in named + every)
        for start in range(0, len(batch), step):
            yield _part(named, every, slice(start, start + step), first_row + start)
        first_row += len(batch)


def _part(named: list[Column], every: list[Column], rows: slice, first_row: int) -> Cells:
    named, every = ([Column(c.name, c.values[rows]) for c in each] for each in (named, every))
    return Cells(named, every, lambda row: f"row {first_row + row:,}")


def _nested(batch: Any, path: _Path) -> Any:
    return pc.struct_field(batch[path[0]], list(path[1:])) if path[1:] else batch[path[0]]


def _rows_that_fit(values: Any) -> int:
    """A dictionary's entries take their room again in every row that is spelled out."""
    if not pa.types.is_dictionary(values.type):
        return _BATCH_ROWS
    longest = pc.max(pc.binary_length(Column("", values.dictionary).text())).as_py() or 1
    return max(min(4 * BATCH_BYTES // int(longest), _BATCH_ROWS), 1)
