"""What every reader yields, and the rules for columns and weights that they share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from oblivious._ingest.scalars import INT64_MAX

_NUMBER = re.compile(r"[+-]?[0-9]+([.,](?P<decimals>[0-9]*))?(?P<exponent>[eE][+-]?[0-9]{1,3})?")


class InputError(ValueError):
    """The input cannot be read as asked. The message is one line, for the user."""


@dataclass(frozen=True)
class Columns:
    key: str | None
    weight: str | None


@dataclass(frozen=True)
class Rows:
    """Arrow arrays of text keys and of integer weights, with nothing missing."""

    keys: Any
    weights: Any | None
    empty_keys: int = 0
    """Rows that were left out."""
    short_rows: int = 0
    """Rows that were read though they ended early."""


def without_blank_keys(keys: Any, weights: Any | None) -> Rows:
    blank = pc.fill_null(pc.or_(pc.equal(pc.binary_length(keys), 0), pc.utf8_is_space(keys)), True)
    count = pc.sum(blank).as_py() or 0
    if not count:
        return Rows(keys, weights)
    kept = pc.invert(blank)
    return Rows(keys.filter(kept), None if weights is None else weights.filter(kept), count)


def from_lists(
    keys: list[str], weights: list[int] | None, *, empty_keys: int, short_rows: int = 0
) -> Rows:
    column = None if weights is None else pa.array(weights, pa.int64())
    return Rows(pa.array(keys, pa.large_string()), column, empty_keys, short_rows)


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """The columns of this name. Case and spaces are ignored unless one matches exactly."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if _loose(name) == _loose(wanted)]


def find_column(wanted: str | None, names: Sequence[str]) -> int:
    listed = ", ".join(map(quoted, names[:40])) + (", ..." if len(names) > 40 else "")
    if wanted is None:
        if len(names) == 1:
            return 0
        raise InputError(f"name the column of keys with --key; the columns are {listed}")
    found = matching(wanted, names)
    if not found:
        raise InputError(f"there is no column {quoted(wanted)}; the columns are {listed}")
    if len(found) > 1:
        raise InputError(f"more than one column is called {quoted(wanted)}: rename all but one")
    return found[0]


def parse_weight(value: object, place: str) -> int:
    """An integer, however it is spelled: `3`, `+3`, `3.0`, `3,0` or `3e0`."""
    text = "" if value is None else str(value).strip().replace("\N{MINUS SIGN}", "-")
    if not text:
        raise InputError(f"{place}: the weight is missing")
    match = _NUMBER.fullmatch(text)
    three_decimals = match and len(match["decimals"] or "") == 3 and not match["exponent"]
    if three_decimals and isinstance(value, str):
        raise InputError(
            f"{place}: the weight {quoted(text)} may hold a thousands separator or a decimal "
            "mark: write it in plain digits"
        )
    if not match or (number := Decimal(text.replace(",", "."))) != number.to_integral_value():
        raise InputError(f"{place}: the weight {quoted(text)} is not an integer in plain digits")
    if number.copy_abs() > INT64_MAX:
        raise InputError(f"{place}: the weight {quoted(text)} would overflow 64 bits")
    return int(number)


def quoted(text: str) -> str:
    """A user's text, short and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _loose(name: str) -> str:
    return " ".join(name.split()).strip('"').casefold()
