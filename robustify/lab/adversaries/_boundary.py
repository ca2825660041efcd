"""Finding where a rounded answer steps, and what the answers near there say."""

import math

import numpy as np

from oblivious.runtime.jit import Floats

_FIRST_STEP = 0.04
_FARTHEST = 1.0  # In logarithms. An answer that never moves must not drive a weight to overflow.
_OUTLIER = 3


class Boundary:
    """Seeks the `scale` of a weight at which half the answers exceed the first one.

    The step shrinks each time that the search turns (Kesten, "Accelerated Stochastic
    Approximation"), so it needs to know neither the grid nor the noise.
    """

    def __init__(self) -> None:
        self.scale = 1.0
        self._level: float | None = None
        self._position, self._turns, self._above = 0.0, 0, False

    def nudge(self, answer: float) -> None:
        if self._level is None:
            self._level = answer
        above = answer > self._level
        self._turns += above != self._above
        self._above = above
        step = _FIRST_STEP / (1 + self._turns)
        self._position = min(
            max(self._position + (-step if above else step), -_FARTHEST), _FARTHEST
        )
        self.scale = math.exp(self._position)


def evidence(answers: Floats, truths: Floats) -> Floats:
    """How much more each answer overshot than is usual. A wild one counts as merely large."""
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.log(answers / truths)
    usable = np.isfinite(excess)
    if not usable.any():
        return np.zeros(len(excess))
    excess = np.where(usable, excess - excess[usable].mean(), 0.0)
    limit = _OUTLIER * float(excess.std())
    return np.clip(excess, -limit, limit)
