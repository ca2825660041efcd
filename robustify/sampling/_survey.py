"""A column of ordered values, checked: its two ends, and the room that its longest value takes."""

from typing import Any, NamedTuple

import numpy as np

from oblivious.keys.containers import as_list, library_of
from robustify._items.reading import take
from robustify._items.reals import as_numbers
from robustify.sampling._order import TIMES, Ends, ends_of, placed
from robustify.sampling._universe import Universe, as_universe

_FLOATS = as_universe("float64")
_NOT_NUMBERS = str, bytes, *TIMES


class Survey(NamedTuple):
    values: Any
    """For `take`."""
    ends: Ends
    room: int


def survey_within(universe: Universe, values: Any) -> Survey:
    array, ends = universe.spanned(values)
    _check_flat(array)
    return Survey(array, _ends(ends or (array.min(), array.max()), universe), 0)


def survey(values: Any) -> Survey:
    """Whatever a quick route turns down goes value by value, which alone words the errors."""
    _check_flat(values)
    if not np.ma.is_masked(values):
        quick = _times if isinstance(_first(values), _NOT_NUMBERS) else _numbers
        if (found := quick(values)) is not None:
            return found
    listed = [*values] if np.ma.is_masked(values) else as_list(values)
    if {*map(type, listed)} == {str}:
        return _one_by_one([*{*listed}])._replace(values=listed)
    return _one_by_one(listed)


def _first(values: Any) -> Any:
    return next(iter(values)) if library_of(values) != "pyarrow" else values[0].as_py()


def _one_by_one(values: list[Any]) -> Survey:
    each = [*map(placed, values)]
    return Survey([x.value for x in each], ends_of(each), max(x.room for x in each))


def _numbers(values: Any) -> Survey | None:
    source = as_numbers(values)
    try:
        array = np.asarray(source)
    except ValueError:
        return None
    if array.dtype.kind not in "biuf" or array.ndim != 1:
        return None
    array = array.view(np.uint8) if array.dtype.kind == "b" else array
    ends, room = (array.min().item(), array.max().item()), 0
    if not _FLOATS.surely_holds(array, source, *ends):
        if array.dtype.kind == "f":
            return None
        room = 0 if all(float(whole) == whole for whole in map(int, array)) else array.itemsize
    return Survey(array, Ends(*map(placed, ends)), room)


def _times(values: Any) -> Survey | None:
    """A column of one type of time is in the order of its integers."""
    library, dtype = library_of(values), getattr(values, "dtype", None)
    if library == "polars" and values.dtype.is_temporal() and not values.null_count():
        places = [values.arg_min(), values.arg_max()]
    elif getattr(dtype, "kind", "O") in "mM" and library == "pandas" and not values.isna().any():
        places = [values.argmin(), values.argmax()]
    elif isinstance(values, np.ndarray) and values.dtype.kind in "mM":
        places = [values.argmin(), values.argmax()]  # Either finds a NaT.
    else:
        return None
    return _one_by_one(take(values, np.array(places)))._replace(values=values)


def _ends(ends: tuple[Any, Any], universe: Universe) -> Ends:
    return Ends(*(placed(universe.one(end)) for end in ends))


def _check_flat(values: Any) -> None:
    if shape := tuple(getattr(values, "shape", ())[1:]):
        raise ValueError(f"an item must be one number or other value, not of shape {shape}")
