"""Columns of pandas, polars and Arrow, which must mean what the lists of their values mean.

A conversion may change that: periods become integers, and `b"a"` among strings becomes `"a"`. So
only the types that are listed here are converted, and all others are read value by value.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from oblivious.keys.chunk import PackedKeys

PIECE_LENGTH = 2**16

_POLARS_TYPES = {"String", "Binary", "Categorical", "Enum", "Boolean", "Float32", "Float64"}
_POLARS_TYPES |= {f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)}
_PANDAS_TYPES = {"StringDtype", "ArrowDtype", "BaseMaskedDtype"}


@dataclass(frozen=True)
class Table:
    """A piece of each column. It stands for the rows, as tuples."""

    columns: list[Any]

    def __len__(self) -> int:
        return len(self.columns[0])

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*map(as_list, self.columns), strict=True)


@dataclass(frozen=True)
class Times:
    """A library's column of dates, datetimes or durations, and its `values` in UTC if `zoned`."""

    column: Any
    values: Any
    zoned: bool

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(as_list(self.column))


def key_pieces(keys: Any) -> Iterator[Any]:
    """As `pieces`, but a table is allowed too."""
    if type(keys) is not list and (columns := columns_of(keys)):
        return (Table([*each]) for each in zip(*map(key_pieces, columns), strict=True))
    return pieces("keys", keys)


def pieces(name: str, values: Any) -> Iterator[Any]:
    """Lists, arrays or `Times` of `PIECE_LENGTH` values. Only the last is shorter."""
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
    if library_of(values) is None:
        if isinstance(getattr(values, "dtype", None), np.dtype):
            return _slices(np.asarray(values))
        if (imported := _exported_to_arrow(values)) is None:
            iterator = iter(values)
            return iter(lambda: list(islice(iterator, PIECE_LENGTH)), [])
        values = imported
    return map(_piece, _slices(values))


def library_of(values: object) -> str | None:
    """The library of a column or a table."""
    for kind in type(values).__mro__:
        name = kind.__module__.partition(".")[0]
        if name in ("pandas", "polars", "pyarrow"):
            return name if hasattr(values, "take") or hasattr(values, "gather_every") else None
    return None


def columns_of(values: Any) -> list[Any] | None:
    """None unless it is a library's table."""
    library = library_of(values)
    if library is None or len(getattr(values, "shape", (0,))) != 2:
        return None
    if library == "pandas":
        return [values.iloc[:, index] for index in range(values.shape[1])]
    return list(values.get_columns() if library == "polars" else values.columns)


def as_list(values: Any) -> list[Any]:
    """A column's values as Python's own objects, or a table's rows as tuples."""
    if type(values) is list:
        return values
    if isinstance(values, np.ndarray):
        if values.dtype.names and values.ndim == 1:
            return list(Table([values[name] for name in values.dtype.names]))
        return list(values) if values.dtype.kind in "mM" else values.tolist()  # Or times are ints.
    if (columns := columns_of(values)) is not None:
        return list(zip(*map(as_list, columns), strict=True)) if columns else [()] * len(values)
    if getattr(getattr(values, "type", None), "extension_name", None) == "pandas.period":
        values = values.to_pandas()  # Arrow itself would give the ordinals.
    method = {"pandas": "tolist", "polars": "to_list", "pyarrow": "to_pylist"}
    library = library_of(values)
    return list(values if library is None else getattr(values, method[library])())


def as_flat(column: Any) -> Any | None:
    """A library's column as a numpy or an Arrow array, if that is sure to hold the same values."""
    library, dtype = library_of(column), getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype):
        return None if dtype.kind in "mM" else np.asarray(column)
    if library == "polars" and type(dtype).__name__ not in _POLARS_TYPES:
        return None
    if library == "pandas" and not _survives_arrow(dtype):
        return None
    import pyarrow as pa

    try:
        if library != "pyarrow":
            column = pa.array(column) if library == "pandas" else pa.chunked_array(column)
        return _plain_arrow(column)
    except (pa.ArrowException, UnicodeError):
        return None


def _piece(column: Any) -> Any:
    if (flat := as_flat(column)) is not None:
        return flat
    return _as_times(column) or as_list(column)


def _as_times(column: Any) -> Times | None:
    library, dtype = library_of(column), getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype):
        return Times(column, np.asarray(column), zoned=False)
    names = "Date", "Datetime", "Duration", "DatetimeTZDtype", "ArrowDtype"
    if library != "pyarrow" and type(dtype).__name__ not in names:
        return None
    import pyarrow as pa

    if library != "pyarrow":
        column = pa.array(column) if library == "pandas" else pa.chunked_array(column)
    is_time = pa.types.is_timestamp, pa.types.is_date32, pa.types.is_duration
    if not any(test(column.type) for test in is_time):
        return None
    zoned = getattr(column.type, "tz", None) is not None
    return Times(column, column.to_numpy(zero_copy_only=False), zoned)


def _slices(values: Any) -> Iterator[Any]:
    cut = getattr(values, "iloc", values)
    return (cut[start : start + PIECE_LENGTH] for start in range(0, len(values), PIECE_LENGTH))


def _exported_to_arrow(values: Any) -> Any | None:
    if not (hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")):
        return None
    import pyarrow as pa

    try:
        whole = hasattr(values, "__arrow_c_array__")
        return pa.array(values) if whole else pa.chunked_array(values)
    except (pa.ArrowException, TypeError):  # A type that Arrow lacks: iterate instead.
        return None


def _survives_arrow(dtype: Any) -> bool:
    if isinstance(dtype, np.dtype):
        return dtype.kind in "biuf"
    if type(dtype).__name__ == "CategoricalDtype":
        return _survives_arrow(dtype.categories.dtype)
    return any(kind.__name__ in _PANDAS_TYPES for kind in type(dtype).__mro__)


def _plain_arrow(column: Any) -> Any | None:
    """Numbers as numpy's; or text or bytes, in the layout with 64-bit offsets. None is missing."""
    import pyarrow as pa

    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if column.null_count:
        return None
    if pa.types.is_dictionary(column.type):
        labels = _plain_arrow(column.dictionary)
        return None if labels is None else labels.take(column.indices)
    if column.type in (pa.string(), pa.large_string(), pa.string_view()):
        return column.cast(pa.large_string())
    if column.type in (pa.binary(), pa.large_binary(), pa.binary_view()):
        return column.cast(pa.large_binary())
    is_number = pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean
    return column.to_numpy(False) if any(test(column.type) for test in is_number) else None
