"""Wrappers that keep a streaming estimator right when its input depends on its answers."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from robustify.advice import RobustAdvice
    from robustify.budget import Allowance, Budget
    from robustify.errors import BudgetExhausted, OutOfBounds
    from robustify.guarantee import Guarantee
    from robustify.interruptions import RobustInterruptions
    from robustify.median import RobustMedian
    from robustify.one_copy import OneCopyPerQuery
    from robustify.switching import SketchSwitching

__all__ = [
    "Allowance",
    "Budget",
    "BudgetExhausted",
    "Guarantee",
    "OneCopyPerQuery",
    "OutOfBounds",
    "RobustAdvice",
    "RobustInterruptions",
    "RobustMedian",
    "SketchSwitching",
]

# Imported on first use, so that the command line's help does not wait for numba.
_MODULES = {
    "Allowance": "budget",
    "Budget": "budget",
    "BudgetExhausted": "errors",
    "Guarantee": "guarantee",
    "OneCopyPerQuery": "one_copy",
    "OutOfBounds": "errors",
    "RobustAdvice": "advice",
    "RobustInterruptions": "interruptions",
    "RobustMedian": "median",
    "SketchSwitching": "switching",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "advice":
            return import_module(f"{__name__}.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
