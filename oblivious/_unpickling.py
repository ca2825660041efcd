"""Arrays that can be written to, after a journey between processes."""

from typing import Any

import numpy as np


class OwnsArrays:
    """joblib hands large arrays over as read-only memory maps, and Dask as read-only buffers."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            borrowed = isinstance(value, np.ndarray) and not value.flags.writeable
            setattr(self, name, np.array(value) if borrowed or type(value) is np.memmap else value)
