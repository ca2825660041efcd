"""The registered wrappers, as the planner and the command line know them."""

from collections.abc import Mapping
from typing import Any

from oblivious.registry import by_attribute, include
from robustify.core.wrapper import Wrapper


def methods() -> dict[str, type[Wrapper]]:
    """By the name of each row, in the order in which ties are broken."""
    include("robustify")
    kinds: list[Any] = [x for x in by_attribute("method").values() if issubclass(x, Wrapper)]
    kinds.sort(key=lambda kind: (kind.preference, kind.method))
    return {name: kind for kind in kinds for name in (kind.method, *kind.variants)}


def method_named(name: str) -> type[Wrapper]:
    known = methods()
    if name not in known:
        raise ValueError(f"the method must be one of {', '.join(known)}, not {name!r}")
    return known[name]


def with_copies(method: str, options: Mapping[str, Any], copies: int) -> dict[str, Any]:
    """A row's options, for a number of copies that the user has chosen."""
    dropped = method_named(method)._planned_only
    return {name: options[name] for name in options if name not in dropped} | {"copies": copies}
