"""Reading a few items out of any container, without touching the others."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from itertools import islice, zip_longest
from typing import Any, cast

import numpy as np

from oblivious._jit import Floats, Integers
from robustify._reals import checked_weights

_PIECE_LENGTH = 2**16


def pieces(name: str, items: Any, *, whole: bool = True) -> Iterator[Any]:
    """Containers that `take` can read. Unless `whole`, all but the last have one length."""
    several = isinstance(items, Iterable) or indexable(items)
    if not several or isinstance(items, str | bytes | bytearray | Mapping):
        raise TypeError(
            f"{name} must be a sequence, an array or an iterator, not one "
            f"{type(items).__name__}: update() takes a single item"
        )
    if not indexable(items):
        iterator = iter(items)
        return iter(lambda: list(islice(iterator, _PIECE_LENGTH)), [])
    length = len(cast(Sized, items))
    if whole:
        return iter([items] if length else [])
    starts = range(0, length, _PIECE_LENGTH)
    return (take(items, np.arange(start, min(start + _PIECE_LENGTH, length))) for start in starts)


def paired(items: Any, weights: Any) -> Iterator[tuple[Any, Floats]]:
    """Pieces of the items, each with its checked weights."""
    if weights is None:
        yield from ((piece, np.ones(len(piece))) for piece in pieces("items", items))
        return
    whole = indexable(items) and indexable(weights)
    columns = pieces("items", items, whole=whole), pieces("weights", weights, whole=whole)
    for some, their_weights in zip_longest(*columns, fillvalue=()):
        if len(some) != len(their_weights):
            raise ValueError("items and weights differ in length")
        yield some, checked_weights(their_weights)


def indexable(items: Any) -> bool:
    return isinstance(items, Sequence | np.ndarray) or _library(items) is not None


def take(items: Any, indices: Integers) -> list[Any]:
    """Numbers come as Python's own, an array's rows as copies, and a table's rows as tuples."""
    if isinstance(items, np.ndarray):
        chosen = items[indices]
        if chosen.ndim == 1 and chosen.dtype.kind in "biufcSUTO":
            return [own(item) for item in chosen] if chosen.dtype == object else chosen.tolist()
        return [row.copy() for row in chosen]
    library = _library(items)
    if library is None:
        return [own(items[index]) for index in indices.tolist()]
    is_table = len(getattr(items, "shape", (0,))) == 2
    if library == "pandas":
        rows = items.take(indices)
        return list(rows.itertuples(index=False, name=None) if is_table else rows.tolist())
    if library == "polars":
        return list(items[indices].rows() if is_table else items[indices].to_list())
    rows = items.take(indices)
    if is_table:
        return list(zip(*(column.to_pylist() for column in rows.columns), strict=True))
    return list(rows.to_pylist())


def own(item: Any) -> Any:
    """A row or a buffer is copied, as it may be reused, and its array should not be kept alive."""
    if isinstance(item, bytearray | memoryview):
        return bytes(item)
    return item.copy() if isinstance(item, np.ndarray) else item


def _library(items: Any) -> str | None:
    for kind in type(items).__mro__:
        name = kind.__module__.partition(".")[0]
        if name in ("pandas", "polars", "pyarrow"):
            return name if hasattr(items, "take") or hasattr(items, "gather_every") else None
    return None
