"""From the name of a statistic to the sketch that estimates it, and to the table that counts it."""

from typing import Any

from oblivious.registry import by_attribute

_ALIASES = {"distinct": "f0"}


def sketch_named(name: object) -> Any:
    return _named(name, by_attribute("planned_as"))


def table_named(name: object) -> Any:
    return _named(name, by_attribute("counts"))


def statistic_named(name: object) -> str:
    return str(table_named(name).counts)


def _named(name: object, kinds: dict[str, Any]) -> Any:
    if not isinstance(name, str) or _ALIASES.get(name, name) not in kinds:
        known = ", ".join(map(repr, sorted([*kinds, *_ALIASES])))
        raise ValueError(f"statistic must be one of {known}, not {name!r}")
    return kinds[_ALIASES.get(name, name)]
