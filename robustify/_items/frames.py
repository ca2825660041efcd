"""The columns of a table, remembered as plain data, so that its rows can be a table again."""

from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

from oblivious.keys.containers import as_list, library_of
from oblivious.keys.scalars import is_missing


class Layout(NamedTuple):
    library: str
    names: tuple[Any, ...] | None
    """None once tables with different columns have been mixed."""
    types: tuple[str, ...]


def layout_of(items: Any) -> Layout | None:
    """None unless it is a library's table."""
    if len(getattr(items, "shape", ())) != 2 or (library := library_of(items)) is None:
        return None
    arrow = library == "pyarrow"
    names, types = (
        (items.schema.names, items.schema.types) if arrow else (items.columns, items.dtypes)
    )
    return Layout(library, tuple(map(_plain_name, names)), tuple(map(str, types)))


def joined(old: Layout | None, new: Layout | None) -> Layout | None:
    if old is None or new is None:
        return old or new
    return old if old.names == new.names else old._replace(names=None)


def as_frame(layout: Layout | None, rows: list[Any]) -> Any:
    if layout is None:
        raise ValueError("no pandas, polars or Arrow table has been given, so there are no columns")
    if (names := layout.names) is None:
        raise ValueError("the tables that were given differ in their columns: use `sample`")
    if any(not _is_row(row) or len(row) != len(names) for row in rows):
        raise ValueError(f"not every item is a row of {len(names)} columns: use `sample`")
    library = import_module(layout.library)
    cells = zip(*map(as_list, rows), strict=True) if rows else [()] * len(names)
    columns = [_column(library, [*x], kind) for x, kind in zip(cells, layout.types, strict=True)]
    if layout.library == "pyarrow":
        return library.table(columns, names=list(names))
    if layout.library == "polars":
        return library.DataFrame(dict(zip(names, columns, strict=True)))
    # By position, since pandas allows a name twice.
    return library.DataFrame(dict(enumerate(columns))).set_axis(list(names), axis=1)


def _is_row(item: Any) -> bool:
    return isinstance(item, tuple | list) or getattr(item, "ndim", 0) == 1


def _plain_name(name: Any) -> Any:
    """One that a checkpoint can hold."""
    if type(name) is tuple:
        return tuple(map(_plain_name, name))
    return name if type(name) in (str, int, float, bool) else str(name)


def _column(library: Any, values: list[Any], kind: str) -> Any:
    """Of the first table's type, unless that would change a value that came later."""
    with suppress(TypeError, ValueError, OverflowError, AttributeError, NotImplementedError):
        if library.__name__ == "pandas":
            typed = library.Series(values, dtype=kind)
        elif library.__name__ == "polars":
            typed = library.Series(values, dtype=getattr(library, kind))
        else:
            typed = library.array(values, library.type_for_alias(kind))
        if _comparable(as_list(typed)) == _comparable(values):
            return typed
    if library.__name__ == "pyarrow":
        return library.array(values)
    return library.Series(values, **({"strict": False} if library.__name__ == "polars" else {}))


def _comparable(values: list[Any]) -> list[Any]:
    return [None if is_missing(value) else value for value in values]
