"""The fields of JSON records, from lines or from an array, as columns."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import pyarrow as pa

from robustify.io.cells import Cells, Column, Selection, find_column, matching, text_column
from robustify.io.errors import InputError, quoted
from robustify.io.json_text import Record
from robustify.io.notes import Notes

_ABSENT = object()


def read_records(
    parts: Iterable[list[Record]], selection: Selection, notes: Notes, *, live: bool, sparse: bool
) -> Iterator[Cells]:
    """A record may lack a field, but some record must have it. "Everything" is the first's.

    A `live` input may never end, so its first records must have the field, unless it is `sparse`.
    """
    fields: _Fields | None = None
    for records in filter(None, parts):
        fields = fields or _Fields(selection, records[0].fields, notes)
        cells = fields.cells(records)
        if live and not sparse:
            fields.check_all_were_seen("; say --sparse if only later records have it")
        yield cells
    if fields and not sparse:
        fields.check_all_were_seen()


class _Fields:
    def __init__(self, selection: Selection, first: dict[str, Any], notes: Notes) -> None:
        first_names = list(first)
        self._first, self._everything, self._notes = first, selection.everything, notes
        only = Selection((None,), selection.flag)
        self._named = [name or first_names[only.find(first_names)[0]] for name in selection.named]
        self._unseen = set(self._named)
        self._of_lists = self._named[:1] if selection.lists else []

    def cells(self, records: list[Record]) -> Cells:
        kept, rows = [], []
        for record in records:
            values = [self._get(record, name) for name in self._named]
            try:
                rows.append(list(map(self._cell, self._named, values)))
                kept.append(record)
            except InputError as error:
                self._notes.bad(f"{record.place}: {error}")
        named = [_column(name, [row[i] for row in rows]) for i, name in enumerate(self._named)]
        every = [
            text_column(name, [_text(self._get(record, name)) for record in kept])
            for name in (list(self._first) or [""] if self._everything else [])
        ]

        def place(row: int) -> str:
            # A cell is at fault. If its column has never been seen, that is the likelier cause.
            self.check_all_were_seen()
            return kept[row].place

        lines = [record.text() for record in kept] if self._everything else None
        return Cells(named, every, place, ".", json_lines=lines)

    def check_all_were_seen(self, advice: str = "") -> None:
        try:
            for name in self._unseen:
                find_column(name, list(_leaves(self._first)))
        except InputError as error:
            raise InputError(f"{error}{advice}") from None

    def _get(self, record: Record, name: str) -> Any:
        if (value := _look_up(record.fields, name)) is _ABSENT:
            return None
        self._unseen.discard(name)
        return value

    def _cell(self, name: str, value: object) -> Any:
        if isinstance(value, list) and name in self._of_lists:
            return [_scalar(each, name) for each in value]
        return _scalar(value, name)


def _look_up(fields: dict[str, Any], name: str) -> Any:
    """The field of this very name, or else the one that its dots lead to."""
    if name in fields:
        return fields[name]
    for dot in (i for i, character in enumerate(name) if character == "."):
        if isinstance(inner := _look_up(fields, name[:dot]), dict):
            if (value := _look_up(inner, name[dot + 1 :])) is not _ABSENT:
                return value
        elif inner is None:
            return None
    if matching(name, names := list(fields)):
        return fields[names[find_column(name, names)]]
    return _ABSENT


def _leaves(fields: dict[str, Any]) -> Iterator[str]:
    for name, value in fields.items():
        if isinstance(value, dict) and value:
            yield from (f"{name}.{inner}" for inner in _leaves(value))
        else:
            yield name


def _column(name: str, values: list[Any]) -> Column:
    if not any(isinstance(value, list) for value in values):
        return text_column(name, values)
    lists = [value if isinstance(value, list) else [value] for value in values]
    return Column(name, pa.array(lists, pa.list_(pa.large_string())))


def _scalar(value: object, name: str) -> str | None:
    if isinstance(value, list | dict):
        raise InputError(f"{quoted(name)} must be text or a number, not a list or an object")
    text = _text(value)
    if isinstance(value, str) and text != value:
        raise InputError(f"{quoted(name)} holds half of a surrogate pair")
    return text


def _text(value: object) -> str | None:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, Decimal) and value.adjusted() < 40 and value == value.to_integral_value():
        return str(int(value))
    if isinstance(value, list | dict):
        return "[...]"
    return None if value is None else str(value).lower()
