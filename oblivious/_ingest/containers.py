"""Any container or iterator, cut into pieces that are lists, numpy arrays or Arrow arrays."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from oblivious._ingest.chunk import PackedKeys

PIECE_LENGTH = 2**16


def pieces(name: str, values: Any) -> Iterator[Any]:
    """Pieces of `PIECE_LENGTH` values, and a shorter last one. None is empty."""
    if isinstance(values, Mapping):
        raise TypeError(
            f"{name} cannot be a mapping: call update_many(counts.keys(), counts.values())"
        )
    if isinstance(values, str | bytes | bytearray) or not isinstance(values, Iterable):
        raise TypeError(
            f"{name} must be a sequence or an iterator, not one {type(values).__name__}: "
            "update() takes a single key and weight"
        )
    shape = getattr(values, "shape", (0,))
    if len(shape) != 1:
        raise ValueError(f"{name} must be one column, but its shape is {tuple(shape)}")
    if isinstance(values, list | np.ndarray | PackedKeys):
        return _slices(values)
    if isinstance(getattr(values, "dtype", None), np.dtype):
        return _slices(np.asarray(values))
    if (column := _as_arrow(values)) is not None:
        return map(_contiguous, _slices(column))
    iterator = iter(values)
    return iter(lambda: list(islice(iterator, PIECE_LENGTH)), [])


def _slices(values: Any) -> Iterator[Any]:
    return (values[start : start + PIECE_LENGTH] for start in range(0, len(values), PIECE_LENGTH))


def _as_arrow(values: Any) -> Any:
    if not (hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")):
        return None
    if str(getattr(values, "dtype", "")) == "Object":  # polars would export the objects' addresses.
        return None
    import pyarrow as pa

    try:
        return values if isinstance(values, pa.Array | pa.ChunkedArray) else _import(values)
    except (pa.ArrowException, TypeError):  # A type that Arrow lacks: iterate instead.
        return None


def _import(values: Any) -> Any:
    import pyarrow as pa

    return pa.array(values) if hasattr(values, "__arrow_c_array__") else pa.chunked_array(values)


def _contiguous(piece: Any) -> Any:
    import pyarrow as pa

    if isinstance(piece, pa.ChunkedArray):
        piece = piece.chunk(0) if piece.num_chunks == 1 else piece.combine_chunks()
    if pa.types.is_dictionary(piece.type):
        labels = piece.dictionary
        if labels.type == pa.string_view():  # Arrow cannot select from views.
            labels = labels.cast(pa.large_string())
        return labels.take(piece.indices)
    return piece
