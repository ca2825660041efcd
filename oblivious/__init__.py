"""Estimators that are accurate on a stream fixed in advance."""

from oblivious._guard import InconsistentState
from oblivious.ams import AMS
from oblivious.exact import ExactF2
from oblivious.protocols import Base, Estimator, Key, LinearState, Prototype

__all__ = [
    "AMS",
    "Base",
    "Estimator",
    "ExactF2",
    "InconsistentState",
    "Key",
    "LinearState",
    "Prototype",
]
