"""Estimators that are accurate on a stream fixed in advance."""

from oblivious.adapters import Adapter, wrap
from oblivious.ams import AMS
from oblivious.banks.conformance import NonconformingEstimator, check_estimator
from oblivious.cauchy import CauchyL1
from oblivious.exact import ExactF0, ExactF2, ExactL1
from oblivious.kmv import KMV
from oblivious.l0 import L0Sampler
from oblivious.protocols import Base, Estimator, Key, LinearState, Prototype
from oblivious.runtime.journal import InconsistentState

__all__ = [
    "AMS",
    "KMV",
    "Adapter",
    "Base",
    "CauchyL1",
    "Estimator",
    "ExactF0",
    "ExactF2",
    "ExactL1",
    "InconsistentState",
    "Key",
    "L0Sampler",
    "LinearState",
    "NonconformingEstimator",
    "Prototype",
    "check_estimator",
    "wrap",
]
