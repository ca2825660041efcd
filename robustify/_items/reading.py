"""Reading a few items out of any container, without touching the others."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from itertools import compress, islice, zip_longest
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from oblivious.keys.containers import as_list, library_of
from oblivious.runtime.jit import Floats, Integers
from robustify._items.reals import checked_weights

_PIECE_LENGTH = 2**16
_ATOMS = frozenset({int, float, str, bytes, bool, type(None)})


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
        return ((piece, np.ones(len(piece))) for piece in pieces("items", items))
    return ((some, checked_weights(theirs)) for some, theirs in side_by_side(items, weights))


def side_by_side(items: Any, weights: Any) -> Iterator[tuple[Any, Any]]:
    """Pieces of the items, each with its weights as they came."""
    whole = indexable(items) and indexable(weights)
    columns = pieces("items", items, whole=whole), pieces("weights", weights, whole=whole)
    for some, their_weights in zip_longest(*columns, fillvalue=()):
        if len(some) != len(their_weights):
            raise ValueError("items and weights differ in length")
        yield some, their_weights


def indexable(items: Any) -> bool:
    return isinstance(items, Sequence | np.ndarray) or library_of(items) is not None


def take(items: Any, indices: Integers) -> list[Any]:
    """Numbers come as Python's own, an array's rows as copies, and a table's rows as tuples."""
    if isinstance(items, np.ndarray):
        chosen = items[indices]
        plain = chosen.ndim == 1 and chosen.dtype.kind in "biufcSUTO"
        return owned(chosen.tolist()) if plain else [*map(own, chosen)]
    library = library_of(items)
    if library is None:
        return owned([items[index] for index in indices.tolist()])
    try:
        return owned(as_list(items[indices] if library == "polars" else items.take(indices)))
    except NotImplementedError:  # Arrow cannot select from some types, such as views.
        if 100 * len(indices) < len(items):
            return [as_list(items.slice(index, 1))[0] for index in indices.tolist()]
        return take(as_list(items), indices)


def without(items: Any, unwanted: NDArray[np.bool_]) -> Any:
    """The others, in a container that `take` can read."""
    if not unwanted.any():
        return items
    indices, library = np.flatnonzero(~unwanted), library_of(items)
    if isinstance(items, np.ndarray) or library == "polars":
        return items[indices]
    if library is not None:
        with suppress(NotImplementedError):
            return items.take(indices)
    return [*compress(as_list(items), ~unwanted)]


def owned(items: list[Any]) -> list[Any]:
    """A new list, in which nothing can be changed through the old one."""
    return [*items] if _ATOMS.issuperset(map(type, items)) else [*map(own, items)]


def own(item: Any) -> Any:
    """A copy, unless it is hashable: then it cannot change, or it is known by its identity."""
    kind = type(item)
    if kind in _ATOMS:
        return item
    if kind is list or kind is tuple:
        return kind(owned(item))
    if kind is dict:
        return {key: own(value) for key, value in item.items()}
    if isinstance(item, bytearray | memoryview):
        return bytes(item)
    if isinstance(item, np.ndarray) and item.dtype != object:
        return item.copy()
    try:
        hash(item)
    except TypeError:
        with suppress(TypeError, copy.Error):  # What cannot be copied is kept as it is.
            return copy.deepcopy(item)
    return item
