"""The `Design` of an AMS sketch."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from oblivious.ams._bank import AMSBank
from oblivious.ams._rows import ROW_KEY_WORDS
from oblivious.banks.design import DEPTHS, SEPARATE_KEYS, Design
from oblivious.keys.buffer import UpdateBuffer
from oblivious.runtime.secret import CopySeed
from proofs import ams


@dataclass(frozen=True)
class Shape(Design):
    width: int = 1
    rows: int = 1
    counter_bits: int = 64
    shares_fingerprint: bool = True

    statistic = "f2"

    @classmethod
    def for_stream(cls, *, counter_bits: int, share_fingerprint: bool) -> Self:
        return cls(counter_bits=counter_bits, shares_fingerprint=share_fingerprint)

    @property
    def options(self) -> dict[str, Any]:
        return {
            "width": self.width,
            "rows": self.rows,
            "counter_bits": self.counter_bits,
            "share_fingerprint": self.shares_fingerprint,
        }

    @property
    def weight_limit(self) -> int:
        return (1 << self.counter_bits - 1) - 1

    @property
    def counter_bytes(self) -> int:
        return next(size for size in (1, 2, 4, 8) if 8 * size >= self.counter_bits)

    @property
    def state_bits(self) -> int:
        return self.rows * self.width * self.counter_bits

    @property
    def update_cost(self) -> int:
        return self.rows

    @property
    def value_range(self) -> tuple[float, float]:
        return 1.0, 4.0 ** (self.counter_bits - 1)

    @property
    def growth_range(self) -> tuple[float, float]:
        return self.value_range

    @property
    def fingerprint_bits(self) -> int | None:
        return 64 if self.shares_fingerprint else None

    @property
    def key_limit(self) -> int | None:
        return None if self.shares_fingerprint else SEPARATE_KEYS

    def buffer_capacity(self, copies: int) -> int:
        """Enough to spread the cost of a flush, and little beside the counters."""
        return min(max(copies * self.rows * self.width * self.counter_bytes // 128, 512), 4096)

    def nbytes(self, copies: int) -> int:
        if copies > 1 and not self.shares_fingerprint:
            return copies * self.nbytes(1)
        row = self.width * self.counter_bytes + 8 * ROW_KEY_WORDS + 16
        return (copies * row + 8) * self.rows + UpdateBuffer.size(self.buffer_capacity(copies))

    def failure(self, accuracy: float) -> float:
        return ams.failure(
            width=self.width, rows=self.rows, alpha=accuracy, distinct_keys=self.key_limit
        )

    def sized(self, accuracy: float, failure: float) -> Self:
        width, rows = ams.size(alpha=accuracy, beta=failure, distinct_keys=self.key_limit)
        return replace(self, width=width, rows=rows)

    def candidates(self, accuracy: float) -> Iterator[Self]:
        for rows in DEPTHS:
            for step in range(12):  # A row then fails with a chance from 0.2 down to 0.06.
                width = math.ceil(2 / accuracy**2 / 0.2 * 1.115**step)
                if width <= ams.MAX_WIDTH:
                    yield replace(self, width=width, rows=rows)

    def bank(self, seeds: Sequence[CopySeed], *, insert_only: bool) -> AMSBank:
        return AMSBank(self, seeds, insert_only=insert_only)

    def __str__(self) -> str:
        bits = "" if self.counter_bits == 64 else f", counter_bits={self.counter_bits}"
        sharing = "" if self.shares_fingerprint else ", share_fingerprint=False"
        return f"AMS(width={self.width}, rows={self.rows}{bits}{sharing})"
