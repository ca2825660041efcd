"""Writing users' text so that it stays text, in a terminal and in a spreadsheet."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable
from typing import Any

from robustify.io.spelling import readings

# Control characters but for the tab and the newline, and those that reorder what follows.
_ACTIVE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def for_terminal(text: str) -> str:
    """On one line, with escapes spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def inert(text: str) -> str:
    """With tabs and newlines as they are."""
    return _ACTIVE.sub(lambda found: for_terminal(found[0]), text)


def unique_names(names: Iterable[str]) -> list[str]:
    """A JSON object cannot hold one twice."""
    unique: dict[str, None] = {}
    for name in names:
        while name in unique:
            name += "_"
        unique[name] = None
    return list(unique)


def csv_line(values: Iterable[Any]) -> str:
    """What a spreadsheet would take for a formula begins with an apostrophe."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, values))
    return line.getvalue()[:-1]


def json_line(record: dict[str, Any]) -> str:
    return json.dumps(_finite(record), default=str)


def escaped_json(line: str) -> str:
    """The same value, in the same spelling but for active characters."""
    return _ACTIVE.sub(lambda found: f"\\u{ord(found[0]):04x}", line.strip())


def _cell(value: Any) -> str:
    text = "" if value is None else inert(str(value))
    formula = text.lstrip()[:1] in ("=", "+", "-", "@") and not isinstance(value, int | float)
    return f"'{text}" if formula and not readings(text) else text


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
