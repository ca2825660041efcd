"""The advice model: a small estimator that may ask a large, slow one for a few bits."""

from robustify.advice._predicate import Predicate, PredicateEvaluator
from robustify.advice._reduction import ObliviousFromAdvice
from robustify.advice._source import AdviceError, AdviceSource
from robustify.advice._sqlite_log import SQLiteLog
from robustify.advice._wrapper import RobustAdvice

__all__ = [
    "AdviceError",
    "AdviceSource",
    "ObliviousFromAdvice",
    "Predicate",
    "PredicateEvaluator",
    "RobustAdvice",
    "SQLiteLog",
]
