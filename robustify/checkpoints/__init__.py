"""Saving an estimator, a wrapper, a sampler or a coreset, and going on from there."""

from oblivious.runtime.exports import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
