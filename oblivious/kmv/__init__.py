"""The k-minimum-values sketch of the distinct count."""

from oblivious.kmv._sketch import KMV

__all__ = ["KMV"]
