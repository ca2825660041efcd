"""diffprivlib's mechanisms, without the rest of it. Nothing else imports diffprivlib.

`import diffprivlib` imports its models, which fail beside scikit-learn 1.9. So the installed
modules that we need are run as a copy of our own, which never enters `sys.modules`: a user's
import, at any time and in any thread, goes as if we were not there.
"""

import builtins
import sys
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec, resolve_name
from types import ModuleType, SimpleNamespace
from typing import Any

_PACKAGE = "diffprivlib"
_loaded: dict[str, ModuleType] = {}


def mechanism(name: str) -> Any:
    """A class of `diffprivlib.mechanisms`, such as "Exponential" or "GaussianDiscrete"."""
    return getattr(diffprivlib_module("mechanisms"), name)


@cache
def exponential_over_runs() -> Any:
    class OverRuns(mechanism("Exponential")):  # type: ignore[misc]
        @classmethod
        def _check_utility_candidates_measure(cls, *lists: Any) -> tuple[Any, ...]:
            """Runs come as integers. Checking each one's type, twice, took half of a draw."""
            return lists

    return OverRuns


def diffprivlib_module(name: str) -> ModuleType:
    """`diffprivlib.<name>`, in a copy that shares no class with that of another name."""
    if name not in _loaded:
        # Only a whole copy is kept, and the first wins, so threads, forks and Ctrl-C need no lock.
        _loaded.setdefault(name, _Copy().load(f"{_PACKAGE}.{name}"))
    return _loaded[name]


class _Copy:
    """Modules whose `import` statements find each other here."""

    def __init__(self) -> None:
        self._modules: dict[str, ModuleType] = {}
        self._builtins = {**vars(builtins), "__import__": self._import}

    def load(self, name: str) -> ModuleType:
        parent_name, _, child = name.rpartition(".")
        parent = self.load(parent_name) if parent_name else None
        if name not in self._modules:
            spec = _find(name, parent.__path__ if parent else None)
            module = self._modules[name] = module_from_spec(spec)
            if parent and spec.loader:  # The top one stays empty: it is what imports the models.
                vars(module)["__builtins__"] = self._builtins
                spec.loader.exec_module(module)
                setattr(parent, child, module)
        return self._modules[name]

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> object:
        if level:
            name = resolve_name("." * level + name, globals["__package__"])
        if (name, fromlist) == ("sklearn.utils", ("check_random_state",)):
            return SimpleNamespace(check_random_state=_check_random_state)
        if name.partition(".")[0] != _PACKAGE:
            return builtins.__import__(name, globals, locals, fromlist or ())
        module = self.load(name)
        for each in fromlist or ():
            if each != "*" and not hasattr(module, each):
                self.load(f"{name}.{each}")
        return module if fromlist else self._modules[_PACKAGE]


def _find(name: str, path: Sequence[str] | None) -> ModuleSpec:
    for finder in sys.meta_path:
        if spec := finder.find_spec(name, path):
            return spec
    raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def _check_random_state(seed: object) -> object:
    """Our coins never come here. Importing scikit-learn is slow, and unsafe in two threads."""
    from sklearn.utils import check_random_state

    return check_random_state(seed)
