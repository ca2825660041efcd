"""A package's public names: written once, in its `__init__.pyi`, and imported on first use."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import lazy_loader


def from_stub(package: str, file: str) -> tuple[Callable[[str], Any], Callable[[], Any], list[str]]:
    """The package's `__getattr__`, `__dir__` and `__all__`."""
    exported, listing, names = lazy_loader.attach_stub(package, file)

    def attribute(name: str) -> Any:
        if name not in names and name.isidentifier() and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        return exported(name)

    return attribute, listing, names
