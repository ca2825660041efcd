"""The referee's exact count, which must cost little beside the estimator."""

from collections.abc import Callable
from typing import Any

import numpy as np

from oblivious import Key
from oblivious.keys.batch import Batch
from oblivious.statistics import table_named

_QUICK_TERMS: dict[str, Callable[[int], int]] = {"f0": bool, "l1": abs}


class Truth:
    """Single updates change `frequencies` and `value` in the referee's loop, after `settle`."""

    def __init__(self, statistic: str) -> None:
        self.term = _QUICK_TERMS.get(statistic) or table_named(statistic).term
        self.frequencies: dict[Key, int] = {}
        self.value = 0
        self.unsettled: Any = None

    def add(self, batch: Batch) -> None:
        self.settle()
        if not self.frequencies and self._set_aside(batch):
            return
        frequencies, term = self.frequencies, self.term
        for key, weight in batch.updates():
            before = frequencies.get(key, 0)
            frequencies[key] = before + weight
            self.value += term(before + weight) - term(before)

    def settle(self) -> None:
        if self.unsettled is not None:
            self.frequencies.update(dict.fromkeys(self.unsettled.tolist(), 1))
            self.unsettled = None

    def clear(self) -> None:
        self.frequencies.clear()
        self.value, self.unsettled = 0, None

    def _set_aside(self, batch: Batch) -> bool:
        """A window that is one set of integers needs no table, unless more follows."""
        chunks = list(batch)
        if not chunks or not all(
            isinstance(chunk.keys, np.ndarray) and (chunk.weights == 1).all() for chunk in chunks
        ):
            return False
        keys = np.sort(np.concatenate([np.asarray(chunk.keys) for chunk in chunks]))
        if (keys[1:] == keys[:-1]).any():
            return False
        self.value, self.unsettled = len(keys), keys
        return True
