"""The `Design` of a Cauchy sketch."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from oblivious.banks.design import DEPTHS
from oblivious.cauchy._bank import BUFFER, KEY_WORDS, CauchyBank
from oblivious.protocols import Base
from oblivious.runtime.secret import CopySeed
from proofs import cauchy


@dataclass(frozen=True)
class CauchyShape:
    rows: int = 1
    weight_bits: int = cauchy.MAX_WEIGHT_BITS

    statistic = "l1"
    fingerprint_bits = 64
    key_limit = cauchy.MAX_KEYS
    assumptions = ()

    @property
    def options(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def weight_limit(self) -> int:
        return (1 << self.weight_bits) - 1

    @property
    def state_bits(self) -> int:
        return 64 * self.rows

    @property
    def update_cost(self) -> int:
        return self.rows

    @property
    def value_range(self) -> tuple[float, float]:
        return 1.0, 2.0**self.weight_bits

    @property
    def growth_range(self) -> tuple[float, float]:
        return self.value_range

    def nbytes(self, copies: int) -> int:
        return 8 * self.rows * copies + CauchyBank.overhead(copies, KEY_WORDS, BUFFER)

    def failure(self, accuracy: float) -> float:
        return cauchy.failure(rows=self.rows, alpha=accuracy, weight_bits=self.weight_bits)

    def sized(self, accuracy: float, failure: float) -> Self:
        rows = cauchy.rows(alpha=accuracy, beta=failure, weight_bits=self.weight_bits)
        return replace(self, rows=rows)

    def candidates(self, accuracy: float) -> Iterator[Self]:
        counts = (math.ceil(2.5 * (1 + depth) / accuracy**2) | 1 for depth in DEPTHS)
        return (replace(self, rows=rows) for rows in counts if rows <= cauchy.MAX_ROWS)

    def bank(self, seeds: Sequence[CopySeed], *, insert_only: bool) -> CauchyBank:
        return CauchyBank(self.rows, self.weight_bits, seeds, insert_only=insert_only)

    def prototype(self) -> Base:
        from oblivious.cauchy._sketch import CauchyL1

        return CauchyL1(**self.options)

    def __str__(self) -> str:
        usual = self.weight_bits == cauchy.MAX_WEIGHT_BITS
        return f"CauchyL1(rows={self.rows}{'' if usual else f', weight_bits={self.weight_bits}'})"
