"""The `Design` of a Cauchy sketch."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from oblivious.banks.design import DEPTHS
from oblivious.banks.rows import ArrayDesign
from oblivious.cauchy._kernels import adding
from oblivious.runtime.jit import Floats, Integers, Words
from oblivious.runtime.journal import Steps
from proofs import cauchy


@dataclass(frozen=True)
class CauchyShape(ArrayDesign):
    rows: int = 1
    weight_bits: int = cauchy.MAX_WEIGHT_BITS

    statistic = "l1"
    dtype = np.uint64  # Unsigned, since the counters may wrap.
    secret_words = 4
    key_limit = cauchy.MAX_KEYS

    @classmethod
    def for_stream(cls, *, counter_bits: int, share_fingerprint: bool) -> Self:
        return cls(weight_bits=min(counter_bits - 1, cauchy.MAX_WEIGHT_BITS))

    @property
    def weight_limit(self) -> int:
        return (1 << self.weight_bits) - 1

    @property
    def state_bits(self) -> int:
        return 64 * self.rows

    @property
    def cells(self) -> int:
        return self.rows

    @property
    def value_range(self) -> tuple[float, float]:
        return 1.0, 2.0**self.weight_bits

    @property
    def growth_range(self) -> tuple[float, float]:
        return self.value_range

    def failure(self, accuracy: float) -> float:
        return cauchy.failure(rows=self.rows, alpha=accuracy, weight_bits=self.weight_bits)

    def sized(self, accuracy: float, failure: float) -> Self:
        rows = cauchy.rows(alpha=accuracy, beta=failure, weight_bits=self.weight_bits)
        return replace(self, rows=rows)

    def log_failure(self, accuracy: float) -> float:
        return cauchy.log_failure(rows=self.rows, alpha=accuracy, weight_bits=self.weight_bits)

    def shapes(self, accuracy: float, log_failure: float) -> Iterator[Self]:
        bits = self.weight_bits
        if log_failure > -math.inf and (
            rows := cauchy.rows_for_log(alpha=accuracy, log_beta=log_failure, weight_bits=bits)
        ):
            yield replace(self, rows=rows)

    def candidates(self, accuracy: float) -> Iterator[Self]:
        counts = (math.ceil(2.5 * (1 + depth) / accuracy**2) | 1 for depth in DEPTHS)
        return (replace(self, rows=rows) for rows in counts if rows <= cauchy.MAX_ROWS)

    def updating(
        self, state: Words, secrets: Words, fingerprints: Words, weights: Integers
    ) -> Steps:
        return adding(state, secrets, self._scale, fingerprints, weights)

    def estimates(self, state: Words) -> Floats:
        sizes = np.abs(state.view(np.int64).astype(np.float64))
        sizes.sort(axis=1)
        middles: Floats = sizes[:, (self.rows - 1) // 2] + sizes[:, self.rows // 2]
        return middles / (2 * self._scale)

    def merged(self, state: Words, other: Words) -> Words:
        return state + other

    @property
    def _scale(self) -> float:
        return 2.0 ** cauchy.fraction_bits(self.weight_bits)

    def __str__(self) -> str:
        usual = self.weight_bits == cauchy.MAX_WEIGHT_BITS
        return f"CauchyL1(rows={self.rows}{'' if usual else f', weight_bits={self.weight_bits}'})"
