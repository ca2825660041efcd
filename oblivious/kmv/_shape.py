"""The `Design` of a KMV sketch."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from oblivious.banks.design import DEPTHS
from oblivious.keys.scalars import INT64_MAX
from oblivious.kmv._bank import BUFFER, KEY_WORDS, KMVBank
from oblivious.protocols import Base
from oblivious.runtime.secret import CopySeed
from proofs import kmv


@dataclass(frozen=True)
class KMVShape:
    size: int = 2
    shares_fingerprint: bool = True

    statistic = "f0"
    weight_limit = INT64_MAX
    state_bits = None
    update_cost = 1
    key_limit = kmv.MAX_KEYS
    value_range = growth_range = 1.0, float(kmv.MAX_KEYS)
    assumptions = ()

    @property
    def options(self) -> dict[str, Any]:
        return {"size": self.size, "share_fingerprint": self.shares_fingerprint}

    @property
    def fingerprint_bits(self) -> int | None:
        return 64 if self.shares_fingerprint else None

    def nbytes(self, copies: int) -> int:
        banks = 1 if self.shares_fingerprint else copies
        return 8 * self.size * copies + banks * KMVBank.overhead(copies // banks, KEY_WORDS, BUFFER)

    def failure(self, accuracy: float) -> float:
        return kmv.failure(size=self.size, alpha=accuracy)

    def sized(self, accuracy: float, failure: float) -> Self:
        return replace(self, size=kmv.size(alpha=accuracy, beta=failure))

    def candidates(self, accuracy: float) -> Iterator[Self]:
        sizes = (math.ceil((1 + depth) / accuracy**2) for depth in DEPTHS)
        return (replace(self, size=size) for size in sizes if size <= kmv.MAX_SIZE)

    def bank(self, seeds: Sequence[CopySeed], *, insert_only: bool) -> KMVBank:
        return KMVBank(self.size, seeds)

    def prototype(self) -> Base:
        from oblivious.kmv._sketch import KMV

        return KMV(**self.options)

    def __str__(self) -> str:
        sharing = "" if self.shares_fingerprint else ", share_fingerprint=False"
        return f"KMV(size={self.size}{sharing})"
