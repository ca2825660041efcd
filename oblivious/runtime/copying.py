"""Copies and pickles that share nothing with the original."""

import copy
from typing import Any, Self

import numpy as np


class OwnsArrays:
    """joblib hands large arrays over as read-only memory maps, and Dask as read-only buffers."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            borrowed = isinstance(value, np.ndarray) and not value.flags.writeable
            setattr(self, name, np.array(value) if borrowed or type(value) is np.memmap else value)


class CopiesWhole:
    """`copy.copy` would share half of the state, and an update to one would spoil the other."""

    def __copy__(self) -> Self:
        return copy.deepcopy(self)
