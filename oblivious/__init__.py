"""Estimators that are accurate on a stream fixed in advance."""

from oblivious.runtime.exports import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
