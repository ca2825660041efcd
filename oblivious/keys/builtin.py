"""How a single update enters a block of memory: at once in compiled code, or not at all.

Whoever calls a `Push` has another route for what it declines. So on the plain path it declines
everything. On either path it is compiled code, so that no signal can split a chain of them.
"""

from collections.abc import Callable
from functools import cache, partial
from types import ModuleType
from typing import Any, TypeAlias

from oblivious.runtime import jit
from oblivious.runtime.fast_path import attempt

Pointer: TypeAlias = Any
Push: TypeAlias = Callable[[object, object], bool]
Take: TypeAlias = Callable[[Pointer, Pointer, int, int, Pointer, int], bool]


def decline(_key: object, _weight: object) -> bool:
    """The `Push` of whatever has no quick route."""
    return False


# `decline` with no bytecode, in which a signal's handler could run. All three arguments count 0
# in an empty tuple, and `max` returns the first of equals.
_never: Push = partial(max, False, key=().count)


class Builtin:
    """Decorates an `@inline` `take(octets, words, kind, number, text, weight)` at module level.

    `octets` and `words` are the owner's memory. `number` is an INTEGER key, or the length of the
    UTF-8 `text` of a TEXT key. Other updates never reach it. It returns whether it took this one.
    """

    def __init__(self, take: Take) -> None:
        self._take = take

    def bound_to(self, owner: bytearray) -> Push:
        """Its callers must pass exactly a key and a weight."""
        bind = _entry_point(self._take)
        return _never if bind is None else bind(owner)


@cache
def _entry_point(take: Take) -> Callable[[bytearray], Push] | None:
    if not jit.counts_no_references() or (cpython := _cpython()) is None:
        return None
    return attempt("an entry point", lambda: cpython.entry_point(take))


@cache
def _cpython() -> ModuleType | None:
    def checked() -> ModuleType:
        from oblivious.keys import cpython

        cpython.check()
        return cpython

    return attempt("calls from CPython", checked)
