"""Samples that stay representative when the stream depends on them, and what they can answer."""

from oblivious.runtime.exports import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
