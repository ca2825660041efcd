"""Adversaries that really win. Each uses all the queries that its `Briefing` allows."""

from oblivious.runtime.exports import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
