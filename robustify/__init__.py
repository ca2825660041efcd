"""Wrappers that keep a streaming estimator right when its input depends on its answers."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from robustify.advice import RobustAdvice
    from robustify.budget import Allowance, Budget
    from robustify.checkpoints import load, save
    from robustify.errors import BudgetExhausted, CheckpointError, OutOfBounds
    from robustify.exact import ExactCounting
    from robustify.guarantee import Guarantee
    from robustify.interruptions import RobustInterruptions
    from robustify.keyed import KeyedDistinct
    from robustify.median import RobustMedian
    from robustify.one_copy import OneCopyPerQuery
    from robustify.plain import PlainSketch
    from robustify.planner import Plan, PlanRow, plan
    from robustify.sparse_vector import SparseVectorMedian
    from robustify.switching import SketchSwitching

__all__ = [
    "Allowance",
    "Budget",
    "BudgetExhausted",
    "CheckpointError",
    "ExactCounting",
    "Guarantee",
    "KeyedDistinct",
    "OneCopyPerQuery",
    "OutOfBounds",
    "PlainSketch",
    "Plan",
    "PlanRow",
    "RobustAdvice",
    "RobustInterruptions",
    "RobustMedian",
    "SketchSwitching",
    "SparseVectorMedian",
    "load",
    "plan",
    "save",
]

# Imported on first use, so that the command line's help does not wait for numba.
_MODULES = {
    "Allowance": "budget",
    "Budget": "budget",
    "BudgetExhausted": "errors",
    "CheckpointError": "errors",
    "ExactCounting": "exact",
    "Guarantee": "guarantee",
    "KeyedDistinct": "keyed",
    "OneCopyPerQuery": "one_copy",
    "OutOfBounds": "errors",
    "PlainSketch": "plain",
    "Plan": "planner",
    "PlanRow": "planner",
    "RobustAdvice": "advice",
    "RobustInterruptions": "interruptions",
    "RobustMedian": "median",
    "SketchSwitching": "switching",
    "SparseVectorMedian": "sparse_vector",
    "load": "checkpoints",
    "plan": "planner",
    "save": "checkpoints",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("advice", "cluster", "coresets", "lab", "sampling"):
            return import_module(f"{__name__}.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
