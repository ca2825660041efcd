"""One JSON object a line."""

import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import pyarrow as pa

from robustify.io.cells import Cells, Column, Selection, find_column, matching, text_column
from robustify.io.errors import InputError, quoted
from robustify.io.text import Block

_JSON = json.JSONDecoder(parse_float=Decimal, parse_constant=lambda _: None)


def read_json_lines(blocks: Iterable[Block], selection: Selection) -> Iterator[Cells]:
    """A record may lack a field, but some record must have it. "Everything" is the first's."""
    fields: _Fields | None = None
    for block in blocks:
        lines = dict(enumerate(block.lines(), block.first_line))
        lines = {number: line for number, line in lines.items() if line.strip()}
        if records := {number: _record(number, line) for number, line in lines.items()}:
            fields = fields or _Fields(selection, list(next(iter(records.values()))))
            yield fields.cells(records, list(lines.values()))
    if fields:
        fields.check_all_were_seen()


class _Fields:
    def __init__(self, selection: Selection, first_names: list[str]) -> None:
        self._first_names, self._everything = first_names, selection.everything
        only = Selection((None,), selection.flag)
        self._named = [name or first_names[only.find(first_names)[0]] for name in selection.named]
        self._unseen = set(self._named)
        self._of_lists = self._named[:1] if selection.lists else []

    def cells(self, records: dict[int, dict[str, Any]], lines: list[str]) -> Cells:
        numbers = list(records)
        named = [
            self._column(name, [(at, self._get(record, name)) for at, record in records.items()])
            for name in self._named
        ]
        every = [
            text_column(name, [_text(self._get(record, name)) for record in records.values()])
            for name in (self._first_names or [""] if self._everything else [])
        ]

        def place(row: int) -> str:
            # A cell is at fault. If its column has never been seen, that is the likelier cause.
            self.check_all_were_seen()
            return f"line {numbers[row]:,}"

        return Cells(named, every, place, ".", json_lines=lines)

    def check_all_were_seen(self) -> None:
        for name in self._unseen:
            find_column(name, self._first_names)

    def _get(self, record: dict[str, Any], name: str) -> Any:
        if name in record:
            value = record[name]
        elif matching(name, names := list(record)):
            value = record[names[find_column(name, names)]]
        else:
            return None
        self._unseen.discard(name)
        return value

    def _column(self, name: str, values: list[tuple[int, Any]]) -> Column:
        if name in self._of_lists and any(isinstance(value, list) for _, value in values):
            lists = [
                [_scalar(each, name, at) for each in (value if type(value) is list else [value])]
                for at, value in values
            ]
            return Column(name, pa.array(lists, pa.list_(pa.large_string())))
        return text_column(name, [_scalar(value, name, at) for at, value in values])


def _scalar(value: object, name: str, line: int) -> str | None:
    if isinstance(value, list | dict):
        raise InputError(
            f"line {line:,}: {quoted(name)} must be text or a number, not a list or an object"
        )
    text = _text(value)
    if isinstance(value, str) and text != value:
        raise InputError(f"line {line:,}: {quoted(name)} holds half of a surrogate pair")
    return text


def _record(number: int, line: str) -> dict[str, Any]:
    try:
        record = _JSON.decode(line)
    except (ValueError, ArithmeticError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise InputError(f"line {number:,} is not one JSON object, as JSON Lines requires")
    return record


def _text(value: object) -> str | None:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, Decimal) and value.adjusted() < 40 and value == value.to_integral_value():
        return str(int(value))
    if isinstance(value, list | dict):
        return "[...]"
    return None if value is None else str(value).lower()
