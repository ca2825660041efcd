"""Parquet, a batch of rows at a time."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from robustify.io.rows import (
    Columns,
    InputError,
    Rows,
    find_column,
    parse_weight,
    quoted,
    without_blank_keys,
)


def read_parquet(stream: Any, columns: Columns) -> Iterator[Rows]:
    file = pyarrow.parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
    names = file.schema_arrow.names
    key = names[find_column(columns.key, names)]
    weight = None if columns.weight is None else names[find_column(columns.weight, names)]
    first_row = 1
    for batch in file.iter_batches(columns=list({key, weight or key}), use_threads=False):
        keys = _as_text(batch[key], key)
        if weight is None:
            yield without_blank_keys(keys, None)
        else:
            yield _weighted(keys, batch[weight], first_row)
        first_row += len(batch)


def _as_text(keys: Any, name: str) -> Any:
    if pa.types.is_floating(keys.type):
        # pandas saves integers with gaps as floats, and Arrow would spell large ones as 1e+15.
        keys = pc.if_else(pc.is_nan(keys), None, keys.cast(pa.float64()))
        whole = pc.and_(pc.equal(pc.floor(keys), keys), pc.less(pc.abs(keys), 2.0**63))
        digits = pc.if_else(whole, keys, 0.0).cast(pa.int64(), safe=False)
        return pc.if_else(whole, digits.cast(pa.large_string()), keys.cast(pa.large_string()))
    try:
        return keys.cast(pa.large_string())
    except pa.ArrowException:
        raise InputError(f"column {quoted(name)} holds {keys.type}, which is not text") from None


def _weighted(keys: Any, weights: Any, first_row: int) -> Rows:
    if pa.types.is_signed_integer(weights.type) and not weights.null_count:
        return without_blank_keys(keys, weights)
    rows = without_blank_keys(keys, pa.array(range(len(keys))))
    kept: Any = rows.weights
    parsed = [
        parse_weight(value, f"row {first_row + index:,}")
        for index, value in zip(kept.to_pylist(), weights.take(kept).to_pylist(), strict=True)
    ]
    return Rows(rows.keys, pa.array(parsed, pa.int64()), rows.empty_keys)
