"""Rows as directions and logarithms of lengths, which no scale or power can overflow."""

import math

import numpy as np

from oblivious.runtime.jit import Floats, kernel, read_only


def directions(rows: Floats) -> tuple[Floats, Floats]:
    """A row of zeros stays one, and its logarithm is minus infinity."""
    units, log_lengths = np.empty(rows.shape), np.empty(len(rows))
    _normalise(read_only(np.ascontiguousarray(rows)), units, log_lengths)
    return units, log_lengths


@kernel
def _normalise(rows: Floats, units: Floats, log_lengths: Floats) -> None:
    width = rows.shape[1]
    for i in range(len(rows)):
        squares = 0.0
        for j in range(width):
            squares += rows[i, j] * rows[i, j]
        if 1e-280 < squares < 1e280:
            shrink = 1 / math.sqrt(squares)
            for j in range(width):
                units[i, j] = rows[i, j] * shrink
            log_lengths[i] = math.log(squares) / 2
            continue
        largest = squares = 0.0
        for j in range(width):
            largest = max(largest, abs(rows[i, j]))
        for j in range(width):
            units[i, j] = rows[i, j] / largest if largest else 0.0
            squares += units[i, j] * units[i, j]
        for j in range(width):
            units[i, j] /= math.sqrt(max(squares, 1.0))
        log_lengths[i] = math.log(largest) + math.log(squares) / 2 if largest else -math.inf
