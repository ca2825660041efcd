"""Indyk's sketch of the L1 norm, in integers."""

from oblivious.cauchy._sketch import CauchyL1

__all__ = ["CauchyL1"]
