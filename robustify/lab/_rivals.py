"""Unprotected estimators that take as much memory as a wrapper."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from oblivious import AMS, Key
from oblivious.banks.making import make_bank
from oblivious.runtime.jit import Floats
from oblivious.runtime.secret import Keyring, Secret
from proofs.arithmetic.search import least


def ams_bytes(width: int, rows: int = 1, *, copies: int = 1) -> int:
    shape: Any = AMS.design_type
    return int(shape(width, rows).nbytes(copies))


def width_for(nbytes: int, *, rows: int = 1, copies: int = 1) -> int:
    """The least at which the copies are at least so large."""
    return least(lambda width: ams_bytes(width, rows, copies=copies) >= nbytes, limit=nbytes) or 1


def plain_of_size(nbytes: int, *, rows: int, seed: int | None) -> AMS:
    return AMS(width_for(nbytes, rows=rows), rows=rows, seed=seed)


class Pooled:
    """Copies in the bank that a wrapper would have, whose estimates are simply combined."""

    def __init__(
        self, base: AMS, copies: int, combine: Callable[[Floats], float], seed: int
    ) -> None:
        keyring = Keyring.from_secret(Secret.from_seed(seed))
        self._bank = make_bank(base, keyring.seeds(copies))
        self._combine = combine
        self.nbytes = self._bank.nbytes

    def update(self, key: Key, weight: int) -> None:
        push = self._bank.push
        if not push(key, weight):
            self._bank.update(key, weight)

    def update_many(self, keys: Any, weights: Any) -> None:
        self._bank.update_many(keys, weights)

    def estimate(self) -> float:
        return self._combine(self._bank.estimates(0, self._bank.copies))


def mean(estimates: Floats) -> float:
    return float(estimates.sum()) / len(estimates)


def median(estimates: Floats) -> float:
    middle = len(estimates) // 2
    return float(np.partition(estimates, middle)[middle])


def rounded_median(estimates: Floats, ratio: float) -> float:
    value = median(estimates)
    return value and ratio ** round(math.log(value, ratio))
