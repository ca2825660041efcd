"""Which questions an estimator answers."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple


class Queries(NamedTuple):
    whole: bool
    """`estimate()`."""
    point: bool
    """`estimate(key)`."""

    def refusal(self) -> TypeError:
        """For the question that it does not answer."""
        if self.point:
            return TypeError("this base estimates one key's value: call estimate(key)")
        return TypeError("this base answers no point query: call estimate() with no key")


def queries_of(estimator: Any) -> Queries:
    declared = getattr(estimator, "_queries", None)
    if isinstance(declared, Queries):
        return declared
    return Queries(accepts(estimator.estimate) is not False, bool(accepts(estimator.estimate, 0)))


def accepts(function: Callable[..., Any], *arguments: object) -> bool | None:
    """Whether it can be called with so many arguments. None if it has no signature."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    try:
        signature.bind(*arguments)
    except TypeError:
        return False
    return True
