"""The values that a private median may release. They are fixed before any data is seen."""

import math
from typing import TypeAlias

import numpy as np

from oblivious.runtime.jit import Floats, Integers, kernel
from proofs import median
from proofs.arithmetic import checks

Bounds: TypeAlias = tuple[float, float]

DEFAULT_BOUNDS = (1e-12, 1e38)  # The top is above any F2 that 64-bit counters can hold.

_STEPS_PER_ALPHA = 4
_MOST_STEPS_PER_ALPHA = 1024
_LEAST_ALPHA = 1e-9  # Below this, the rounding of a logarithm could pass a certificate's margin.


class Grid:
    """Point 0 is zero, and the points after it are consecutive powers of one ratio.

    The lowest and the highest power are the *edges*. They stand for everything out of range and
    are never released. They lie far enough outside `bounds` that an accurate estimate of a
    value within the bounds does not reach them.
    """

    def __init__(self, alpha: float, bounds: Bounds | None, ratio: float | None = None) -> None:
        if alpha < _LEAST_ALPHA:
            raise ValueError(f"alpha must be at least {_LEAST_ALPHA:g} for a private median")
        self.bounds = low, high = _checked(bounds)
        self.ratio = 1 + alpha / _STEPS_PER_ALPHA if ratio is None else ratio
        self.accuracy = median.accuracy(alpha=alpha, grid_ratio=self.ratio)
        if self.ratio < 1 + alpha / _MOST_STEPS_PER_ALPHA:
            raise ValueError(f"grid_ratio must be at least 1 + alpha / {_MOST_STEPS_PER_ALPHA}")
        self._log_ratio = math.log(self.ratio)
        self._lowest = math.floor(math.log(low * (1 - alpha)) / self._log_ratio) - 1
        highest = math.ceil(math.log(high * (1 + alpha)) / self._log_ratio) + 1
        self.size = highest - self._lowest + 2

    @property
    def assumption(self) -> str:
        return "the true value is 0, or from {:g} to {:g}".format(*self.bounds)

    def points(self, estimates: Floats) -> Integers:
        """The nearest point to each estimate. Negative ones and NaN go to the lower edge."""
        return _nearest(estimates, self._log_ratio, self._lowest, self.size)

    def value(self, point: int) -> float:
        """NaN at an edge."""
        if point == 0:
            return 0.0
        return math.nan if point in (1, self.size - 1) else self.ratio ** (self._lowest + point - 1)


def _checked(bounds: Bounds | None) -> Bounds:
    if bounds is None:
        return DEFAULT_BOUNDS
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be a pair (lowest, highest), not {bounds!r}") from None
    # A geometric grid cannot start at 0, which is a point of its own in any case.
    low, high = checks.real("bounds", low) or DEFAULT_BOUNDS[0], checks.real("bounds", high)
    if not 1e-300 <= low < high <= 1e300:
        raise ValueError(f"bounds must rise, within 1e-300 to 1e300 or from 0, not {bounds!r}")
    return low, high


@kernel
def _nearest(estimates: Floats, log_ratio: float, lowest: int, size: int) -> Integers:
    points = np.empty(len(estimates), np.int64)
    for i, estimate in enumerate(estimates):
        if estimate > 0:
            power = np.rint(math.log(estimate) / log_ratio)
            points[i] = min(max(power - lowest + 1, 1.0), size - 1.0)
        else:
            points[i] = 0 if estimate == 0 else 1
    return points
