"""Wrappers that keep a streaming estimator right when its input depends on its answers."""

from oblivious.runtime.exports import from_stub

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
