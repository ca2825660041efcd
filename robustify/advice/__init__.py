"""The advice model: a small estimator that may ask a large, slow one for a few bits."""

from oblivious.runtime.exports import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
