"""The memory that other people's objects take."""

import gc
import sys
from collections.abc import Iterable
from numbers import Integral
from types import BuiltinFunctionType, FunctionType, ModuleType


def size_of(objects: Iterable[object]) -> int:
    """Each object's own `nbytes` if it has one, and otherwise all that Python can see it hold."""
    total, counted, waiting = 0, set(), list(objects)
    while waiting:
        item = waiting.pop()
        if id(item) in counted or isinstance(
            item, type | ModuleType | FunctionType | BuiltinFunctionType
        ):
            continue
        counted.add(id(item))
        if isinstance(declared := getattr(item, "nbytes", None), Integral):
            total += int(declared)
        else:
            total += sys.getsizeof(item)
            # The collector does not report keys that are strings.
            waiting += [*item, *item.values()] if isinstance(item, dict) else gc.get_referents(item)
    return total
