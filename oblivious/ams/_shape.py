"""The `Design` of an AMS sketch."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from oblivious.ams._bank import AMSBank
from oblivious.ams._rows import ROW_KEY_WORDS
from oblivious.ams._sizing import DEPTHS, layouts
from oblivious.banks.design import SEPARATE_KEYS, Design
from oblivious.keys.buffer import UpdateBuffer
from oblivious.runtime.secret import CopySeed
from proofs import ams, catoni

_ROW_BYTES = 8 * ROW_KEY_WORDS + 16  # Its hash, and its sum of squares.


@dataclass(frozen=True)
class Shape(Design):
    width: int = 1
    rows: int = 1
    counter_bits: int = 64
    shares_fingerprint: bool = True
    theta: float | None = None
    """That of Catoni's estimator. Without one, the rows are combined by their median."""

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
            **({} if self.theta is None else {"combine": "catoni", "theta": self.theta}),
        }

    def resized(self, **sizes: int) -> Self:
        return replace(super().resized(**sizes), theta=None) if sizes else self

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
        row = self.width * self.counter_bytes + _ROW_BYTES
        return (copies * row + 8) * self.rows + UpdateBuffer.size(self.buffer_capacity(copies))

    def failure(self, accuracy: float) -> float:
        if self.theta is None:
            return ams.failure(**self._bounded, alpha=accuracy)
        return catoni.failure(**self._bounded, theta=self.theta, alpha=accuracy)

    def log_failure(self, accuracy: float) -> float:
        if self.theta is None:
            return ams.log_failure(**self._bounded, alpha=accuracy)
        return catoni.log_failure(**self._bounded, theta=self.theta, alpha=accuracy)

    @property
    def _bounded(self) -> dict[str, Any]:
        return {"width": self.width, "rows": self.rows, "distinct_keys": self.key_limit}

    def sized(self, accuracy: float, failure: float) -> Self:
        if self.theta is None:
            width, rows = ams.size(alpha=accuracy, beta=failure, distinct_keys=self.key_limit)
            return replace(self, width=width, rows=rows)
        width, rows, theta = catoni.size(alpha=accuracy, beta=failure, distinct_keys=self.key_limit)
        return replace(self, width=width, rows=rows, theta=theta)

    def shapes(self, accuracy: float, log_failure: float) -> Iterator[Self]:
        """With either combiner, whatever this one's is."""
        if log_failure > -math.inf:
            overhead = _ROW_BYTES / self.counter_bytes
            for width, rows, theta in layouts(accuracy, log_failure, self.key_limit, overhead):
                yield replace(self, width=width, rows=rows, theta=theta)

    def candidates(self, accuracy: float) -> Iterator[Self]:
        found = (shape for depth in DEPTHS for shape in self.shapes(accuracy, depth))
        return iter(dict.fromkeys(found))

    def bank(self, seeds: Sequence[CopySeed], *, insert_only: bool) -> AMSBank:
        return AMSBank(self, seeds, insert_only=insert_only)

    def __str__(self) -> str:
        bits = "" if self.counter_bits == 64 else f", counter_bits={self.counter_bits}"
        sharing = "" if self.shares_fingerprint else ", share_fingerprint=False"
        combine = "" if self.theta is None else f", combine='catoni', theta={self.theta!r}"
        return f"AMS(width={self.width}, rows={self.rows}{combine}{bits}{sharing})"
