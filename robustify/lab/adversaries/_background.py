"""A stream that fills every bucket of a sketch, so that every probe meets some of it."""

import math

import numpy as np

from robustify.lab._moves import Updates

BACKGROUND_KEYS = 2**15


def background(keys: int, weight: int) -> tuple[Updates, float]:
    """Negative keys, which leave the others for probes; and the root of their F2."""
    return Updates(-1 - np.arange(keys), np.full(keys, weight)), weight * math.sqrt(keys)
