"""One key a line, and one JSON object a line."""

import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import pyarrow as pa

from robustify.io.rows import (
    Columns,
    InputError,
    Rows,
    find_column,
    from_lists,
    matching,
    parse_weight,
    without_blank_keys,
)
from robustify.io.text import Block

_JSON = json.JSONDecoder(parse_float=Decimal, parse_constant=lambda _: None)


def read_lines(blocks: Iterable[Block], columns: Columns) -> Iterator[Rows]:
    if columns.key is not None or columns.weight is not None:
        raise InputError("one key a line has no columns: drop --key and --weight, or set --format")
    for block in blocks:
        yield without_blank_keys(pa.array(block.lines(), pa.large_string()), None)


def read_json_lines(blocks: Iterable[Block], columns: Columns) -> Iterator[Rows]:
    """A record may lack the key, but some record must have it."""
    first_names: list[str] | None = None
    key_seen = False
    for block in blocks:
        keys, weights, empty = [], [], 0
        for place, record in _records(block):
            if first_names is None:
                first_names = list(record)
            name = columns.key or first_names[find_column(None, first_names)]
            found, value = _field(record, name)
            key_seen |= found
            if (key := _key_text(value, place)).isspace() or not key:
                empty += 1
                continue
            keys.append(key)
            if columns.weight is not None:
                if not (weight := _field(record, columns.weight))[0] and len(keys) == 1:
                    _check_has(record, columns.weight, place)
                weights.append(parse_weight(weight[1], place))
        yield from_lists(keys, None if columns.weight is None else weights, empty_keys=empty)
    if first_names is not None and not key_seen:
        find_column(columns.key, first_names)


def _check_has(record: dict[str, Any], name: str, place: str) -> None:
    try:
        find_column(name, list(record))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _records(block: Block) -> Iterator[tuple[str, dict[str, Any]]]:
    for number, line in enumerate(block.lines(), block.first_line):
        if line and not line.isspace():
            try:
                record = _JSON.decode(line)
            except (ValueError, ArithmeticError, RecursionError):
                record = None
            if not isinstance(record, dict):
                raise InputError(f"line {number:,} is not one JSON object, as JSON Lines requires")
            yield f"line {number:,}", record


def _field(record: dict[str, Any], name: str) -> tuple[bool, Any]:
    if name in record:
        return True, record[name]
    names = list(record)
    return (
        (True, record[names[find_column(name, names)]]) if matching(name, names) else (False, None)
    )


def _key_text(value: object, place: str) -> str:
    if isinstance(value, str):
        if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
            raise InputError(f"{place}: the key holds half of a surrogate pair")
        return value
    if isinstance(value, list | dict):
        raise InputError(f"{place}: a key must be text or a number, not a list or an object")
    if isinstance(value, Decimal) and value.adjusted() < 40 and value == value.to_integral_value():
        return str(int(value))
    return "" if value is None else str(value).lower()
