"""Weighted subsets of a stream that answer every query, though the stream depends on them."""

from oblivious.runtime.exports import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
