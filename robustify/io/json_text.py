"""JSON Lines, and one JSON array, to numbered records."""

import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from robustify.io.errors import InputError
from robustify.io.notes import Notes
from robustify.io.text import Block

_JSON = json.JSONDecoder(parse_float=Decimal, parse_constant=lambda _: None)


class Record(NamedTuple):
    number: int
    fields: dict[str, Any]
    line: str | None
    """None in an array."""

    @property
    def place(self) -> str:
        return f"{'item' if self.line is None else 'line'} {self.number:,}"

    def text(self) -> str:
        return _written(self.fields) if self.line is None else self.line


def records_of_lines(blocks: Iterable[Block], notes: Notes) -> Iterator[list[Record]]:
    for block in blocks:
        records = []
        for number, line in enumerate(block.lines(), block.first_line):
            try:
                fields = _JSON.decode(line)
            except (ValueError, ArithmeticError, RecursionError):
                fields = None
            if isinstance(fields, dict):
                records.append(Record(number, fields, line))
            elif line.strip():
                notes.bad(f"line {number:,} is not one JSON object, as JSON Lines requires")
        yield records


def records_of_array(chunks: Iterable[bytes]) -> Iterator[list[Record]]:
    """An item that is no object is the field `value` of one."""
    import ijson

    items, count = ijson.sendable_list(), 0
    parser = ijson.items_coro(items, "item")
    for data in chain(filter(None, chunks), [None]):
        try:
            parser.close() if data is None else parser.send(data)
        except (ijson.JSONError, ValueError, ArithmeticError) as error:
            raise InputError(
                f"after item {count + len(items):,}, this is not one JSON array in UTF-8: "
                "mend it, or check --format and --encoding"
            ) from error
        yield [
            Record(number, item if isinstance(item, dict) else {"value": item}, None)
            for number, item in enumerate(items, count + 1)
        ]
        count += len(items)
        items.clear()


def _written(value: object) -> str:
    """`json` cannot write a `Decimal`, and a float would lose digits."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_written(k)}: {_written(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_written, value)) + "]"
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)
