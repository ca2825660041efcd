"""Gaps in the data: None, NaN, NaT, pandas' NA and masked cells, in any container."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from oblivious.keys.containers import as_flat, as_list, columns_of, library_of
from oblivious.keys.scalars import is_missing
from robustify._items.reals import MissingValue

_NEVER_MISSING = frozenset({int, str, bytes, bool})


def is_gap(value: Any, *, cells: bool) -> bool:
    """With `cells`, a row that has a gap is one too."""
    if type(value) in _NEVER_MISSING:
        return False
    if is_missing(value):
        return True
    if cells and isinstance(value, tuple | list):
        return any(is_gap(cell, cells=True) for cell in value)
    if cells and (isinstance(value, np.ndarray | np.void) or library_of(value)):
        return bool(gaps(np.ravel(value), cells=True).any())
    return False


def gaps(items: Any, *, cells: bool) -> NDArray[np.bool_]:
    """Which of these items are missing."""
    found = np.zeros(len(items), bool)
    if len(getattr(items, "shape", ())) > 1 and not cells:
        return found
    fields = items.dtype.names if isinstance(items, np.ndarray) else None
    if (columns := [items[name] for name in fields] if fields else columns_of(items)) is not None:
        for column in columns if cells else ():
            found |= gaps(column, cells=True)
        return found
    if library_of(items) and (flat := as_flat(items)) is not None:
        return gaps(flat, cells=cells) if isinstance(flat, np.ndarray) else found
    if isinstance(items, np.ndarray) and items.dtype.kind not in "OT":
        marked = np.ma.getmaskarray(items)
        if items.dtype.kind in "fmM":
            marked = marked | np.isnan(np.asarray(items))
        return found | marked.any(axis=tuple(range(1, marked.ndim)))
    return np.fromiter((is_gap(item, cells=cells) for item in as_list(items)), bool, len(items))


def refuse_gaps(name: str, values: Any) -> None:
    """For after a refusal, so that good data pays nothing. `name` is that of one value."""
    if (found := gaps(values, cells=True)).any():
        place = f" at position {found.argmax():,}" if len(values) > 1 else ""
        raise MissingValue(
            f"{name} is missing{place}: pass skip_missing=True to leave out None, NaN and NaT, "
            "and count them"
        )
