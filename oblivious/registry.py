"""Every kind of sketch, wrapper, sampler and coreset, by name.

The planner, the command line, checkpoints and the lab look here, and name no class. A file that
is loaded can only choose among what is registered, so it cannot make anything else run.
"""

import warnings
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any, TypeVar

from oblivious.runtime.records import Record, unsaveable

__all__ = ["register"]

ENTRY_POINTS = "robustify"

_Kind = TypeVar("_Kind", bound=type)

_kinds: dict[str, type] = {}


class UnknownKind(LookupError):
    """A record names a class that nothing has registered."""


def register(kind: _Kind) -> _Kind:
    """A class decorator, which lets a class be saved and loaded, planned, and run by name.

    A checkpoint knows the class by its name, so that must be unique, and must never change. To be
    found without an import, list the module under the entry point group `robustify`.
    """
    if not isinstance(kind, type):
        raise TypeError(f"register takes a class, not a {type(kind).__name__}")
    if kind.__module__.partition(".")[0] not in ("oblivious", "robustify"):
        include("oblivious")
    known = _kinds.get(kind.__name__, kind)
    if _path(known) != _path(kind):  # A module that is reloaded may register again.
        raise ValueError(f"{_path(kind)} and {_path(known)} have one name: rename one")
    _kinds[kind.__name__] = kind
    return kind


@cache
def include(package: str) -> None:
    """Import all that a package exports, which registers it."""
    module = import_module(package)
    for name in module.__all__:
        getattr(module, name)


def by_attribute(attribute: str) -> dict[str, Any]:
    """The kinds that give this attribute a value of their own, by that value."""
    include("oblivious")
    _include_installed()
    found: dict[str, Any] = {}
    for kind in _kinds.values():
        if (value := vars(kind).get(attribute)) and found.setdefault(value, kind) is not kind:
            raise ValueError(f"{_path(kind)} and {_path(found[value])} both claim {value!r}")
    return found


def name_of(kind: type) -> str | None:
    """None unless this very class is registered: a subclass would come back as its parent."""
    return kind.__name__ if _kinds.get(kind.__name__) is kind else None


def kind_named(name: str) -> Any:
    if name not in _kinds:
        include("oblivious")
    if name not in _kinds:
        _include_installed()
    if name not in _kinds:
        raise UnknownKind(name)
    return _kinds[name]


def store(thing: Any) -> Record:
    if name_of(type(thing)) is None or not hasattr(thing, "to_record"):
        raise unsaveable(f"a {type(thing).__name__}")
    record: Record = thing.to_record()
    return record | {"kind": type(thing).__name__}


def restore(record: Record) -> Any:
    return kind_named(record["kind"]).from_record(record)


@cache
def _include_installed() -> None:
    for entry_point in entry_points(group=ENTRY_POINTS):
        try:
            entry_point.load()
        except Exception as error:  # One broken package must not stop the library's own kinds.
            warnings.warn(f"cannot load {entry_point.value}: {error!r}", stacklevel=1)


def _path(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"
