"""Which method is cheapest for an adversary, and exactly what it costs."""

from oblivious.runtime.exports import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
