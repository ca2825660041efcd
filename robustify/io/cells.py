"""What is asked of every format, and what it yields."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustify.io.errors import InputError, quoted


@dataclass(frozen=True)
class Selection:
    named: tuple[str | None, ...]
    """`None` stands for a file's only column."""
    flag: str
    """The one that names a column."""
    everything: bool = False
    """Whether to read the others too."""
    lists: bool = False
    """Whether the first column may hold lists."""

    def find(self, names: Sequence[str]) -> list[int]:
        return [self._find(wanted, names) for wanted in self.named]

    def _find(self, wanted: str | None, names: Sequence[str]) -> int:
        if wanted is not None:
            return find_column(wanted, names)
        if len(names) != 1:
            raise InputError(f"name a column with {self.flag}; the columns are {_listed(names)}")
        return 0


@dataclass(frozen=True)
class Column:
    name: str
    values: Any
    """An Arrow array of text or, from Parquet, of any type."""

    def text(self) -> Any:
        if pa.types.is_large_string((values := self.values).type):
            return values
        if pa.types.is_dictionary(values.type):
            return Column(self.name, values.dictionary).text().take(values.indices)
        if values.type == pa.uuid():
            return _spelled(values.storage, lambda octets: str(UUID(bytes=octets)))
        if pa.types.is_floating(values.type):
            # pandas saves integers with gaps as floats, and Arrow would spell large ones as 1e+15.
            wide = pc.if_else(pc.is_nan(values), None, values.cast(pa.float64()))
            whole = pc.and_(pc.equal(pc.floor(wide), wide), pc.less(pc.abs(wide), 2.0**63))
            digits = pc.if_else(whole, wide, 0.0).cast(pa.int64(), safe=False)
            return pc.if_else(whole, digits.cast(pa.large_string()), wide.cast(pa.large_string()))
        try:
            return values.cast(pa.large_string())
        except pa.ArrowException:
            if "binary" in str(values.type) and not pa.types.is_nested(values.type):
                return _spelled(values, _text_or_hex)
            raise InputError(
                f"column {quoted(self.name)} holds {values.type}, which is not text"
            ) from None


@dataclass(frozen=True)
class Cells:
    """Some consecutive rows."""

    named: list[Column]
    """In the order of the selection."""
    all: list[Column]
    """Empty, unless the selection is of everything."""
    place: Callable[[int], str]
    """Where a row stands in the file, for a message."""
    mark: str | None = None
    """`.` if the format fixes the decimal mark. `;` is a hint that it may be a comma."""
    json_lines: list[str] | None = None
    file: str = ""

    def __len__(self) -> int:
        return len((self.named or self.all)[0].values)

    def without_empty_rows(self) -> "Cells":
        """Spreadsheets save those that were once used."""
        filled = np.zeros(len(self), bool)
        for column in self.all or self.named:
            if not pa.types.is_large_string(column.values.type):
                return self
            filled |= ~np.asarray(blank(column.values))
            if filled.all():
                return self
        return self.only(filled)

    def only(self, kept: Any) -> "Cells":
        """The rows at which the array is true."""
        rows = np.flatnonzero(kept)
        named, every = (
            [Column(column.name, column.values.take(rows)) for column in columns]
            for columns in (self.named, self.all)
        )
        return replace(
            self,
            named=named,
            all=every,
            place=lambda row: self.place(int(rows[row])),
            json_lines=self.json_lines and [self.json_lines[row] for row in rows],
        )


class BadRows(InputError):
    """Those at which `rows` is true cannot be read. The `fault` is that of the first."""

    def __init__(self, cells: Cells, rows: Any, fault: str) -> None:
        super().__init__(cells.place(int(np.argmax(rows))) + fault)
        self.cells, self.rows = cells, rows


def text_column(name: str, values: Sequence[str | None]) -> Column:
    return Column(name, pa.array(values, pa.large_string()))


def blank(text: Any) -> Any:
    return pc.fill_null(pc.or_(pc.equal(pc.binary_length(text), 0), pc.utf8_is_space(text)), True)


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """The columns of this name. Case and spaces are ignored unless one matches exactly."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if _loose(name) == _loose(wanted)]


def find_column(wanted: str, names: Sequence[str]) -> int:
    found = matching(wanted, names)
    if not found:
        raise InputError(f"there is no column {quoted(wanted)}; the columns are {_listed(names)}")
    if len(found) > 1:
        raise InputError(f"more than one column is called {quoted(wanted)}: rename all but one")
    return found[0]


def _spelled(values: Any, spell: Callable[[bytes], str]) -> Any:
    return pa.array([x if x is None else spell(x) for x in values.to_pylist()], pa.large_string())


def _text_or_hex(octets: bytes) -> str:
    try:
        return octets.decode()
    except UnicodeDecodeError:
        return "\\x" + octets.hex()


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:40])) + (", ..." if len(names) > 40 else "")


def _loose(name: str) -> str:
    return " ".join(name.replace("_", " ").split()).strip('"').casefold()
