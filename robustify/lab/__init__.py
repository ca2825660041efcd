"""Games between an estimator and an adversary, all simulated on objects in this process."""

from oblivious.runtime.exports import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
