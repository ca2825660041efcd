"""The AMS sketch for the second frequency moment."""

from oblivious.ams._sketch import AMS

__all__ = ["AMS"]
