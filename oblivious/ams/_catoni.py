"""Catoni's estimate of the rows' mean. proofs/catoni.md bounds the rounding of every step here.

Sums are taken in fixed point, so that they vectorise and yet are the same on every processor.
"""

import math

from numpy import float64, int64, uint64

from oblivious.runtime.jit import Floats, Word, inline

_CAP = math.sqrt(2)
_TOLERANCE = 2**4  # For each row, in units of 2^-34.
_NEWTON_STEPS = 8

# Adding this leaves a small number in the low bits of the sum, in units of 2^-34.
_SHIFT = 1.5 * 2.0**18
_SHIFT_BITS = float64(_SHIFT).view(uint64)


@inline
def _fixed(value: float) -> Word:
    return float64(value + _SHIFT).view(uint64)


@inline
def _influence(values: Floats, theta: float, centre: float) -> tuple[int, float]:
    """The proof's h at `centre`, and how fast it falls with the logarithm of that."""
    scale, shrink = theta / centre, 1 / (theta + 2)
    total = slope = uint64(0) - uint64(len(values)) * _SHIFT_BITS
    for i in range(len(values)):
        y = (values[i] - centre) * scale
        y = y if y < _CAP else _CAP
        y = y if y > -_CAP else -_CAP
        square = y * y
        total += _fixed(y - y * square * (1 / 6))
        slope += _fixed((2 - square) * (y + theta) * shrink)
    return int(int64(total)), float(int64(slope)) / (2 * shrink)


@inline
def _mean(values: Floats) -> float:
    a = b = c = d = 0.0  # Four sums, so that no addition waits for the last.
    for i in range(len(values) // 4):
        a, b = a + values[4 * i], b + values[4 * i + 1]
        c, d = c + values[4 * i + 2], d + values[4 * i + 3]
    for i in range(len(values) // 4 * 4, len(values)):
        a += values[i]
    return (a + b + (c + d)) / len(values)


@inline
def catoni(values: Floats, theta: float) -> float:
    """Each of the `values` must be 0, or from 1 to 2^126."""
    centre = _mean(values)
    if centre == 0:
        return 0.0
    flat = theta / (theta + 2)  # Below this, every row but those at 0 has reached the cap.
    low, high, steps = flat / 2, 2.0**128, 0
    centre = max(centre, flat)
    while True:
        total, slope = _influence(values, theta, centre)
        if abs(total) <= _TOLERANCE * len(values):
            return centre
        if total > 0:
            low = centre
        elif centre > flat:
            high = centre
        else:
            return 0.0
        steps += 1
        centre /= 1 - total / slope  # Newton's step in 1 / centre, where h is nearly straight.
        if steps > _NEWTON_STEPS or not low < centre < high:
            centre = math.sqrt(low * high)
