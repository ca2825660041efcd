"""The memory that other people's objects take."""

import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from types import BuiltinFunctionType, FunctionType, ModuleType


def size_of(objects: Iterable[object]) -> int:
    """Each object's own `nbytes` if it has one, and otherwise all that Python can see it hold."""
    sizes = ((item, _declared(item)) for item in reachable(objects, stop=_has_size))
    return sum(sys.getsizeof(item) if size is None else size for item, size in sizes)


def reachable(objects: Iterable[object], *, stop: Callable[[object], bool]) -> Iterator[object]:
    """These and what they hold, but neither code nor the inside of what makes it `stop`."""
    counted, waiting = set(), list(objects)
    while waiting:
        item = waiting.pop()
        if isinstance(item, BuiltinFunctionType):  # Such as the method of a generator.
            item = item.__self__
        if id(item) in counted or isinstance(item, type | ModuleType | FunctionType):
            continue
        counted.add(id(item))
        yield item
        if not stop(item):
            # The collector does not report keys that are strings.
            waiting += [*item, *item.values()] if isinstance(item, dict) else gc.get_referents(item)


def _has_size(item: object) -> bool:
    return _declared(item) is not None


def _declared(item: object) -> int | None:
    nbytes = getattr(item, "nbytes", None)
    return int(nbytes) if isinstance(nbytes, Integral) else None
