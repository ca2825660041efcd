"""The `Design` of a KMV sketch."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from oblivious.banks.design import DEPTHS
from oblivious.banks.rows import ArrayDesign
from oblivious.kmv._kernels import distinct_counts, inserting
from oblivious.runtime.jit import Floats, Integers, Words
from oblivious.runtime.journal import Steps
from proofs import kmv


@dataclass(frozen=True)
class KMVShape(ArrayDesign):
    size: int = 2
    shares_fingerprint: bool = True

    statistic = "f0"
    insert_only = True
    dtype, blank = np.uint64, 2**64 - 1
    update_cost = 1
    key_limit = kmv.MAX_KEYS
    value_range = growth_range = 1.0, float(kmv.MAX_KEYS)

    @classmethod
    def for_stream(cls, *, counter_bits: int, share_fingerprint: bool) -> Self:
        return cls(shares_fingerprint=share_fingerprint)

    @property
    def options(self) -> dict[str, Any]:
        return {"size": self.size, "share_fingerprint": self.shares_fingerprint}

    @property
    def fingerprint_bits(self) -> int | None:
        return 64 if self.shares_fingerprint else None

    @property
    def cells(self) -> int:
        return self.size

    def failure(self, accuracy: float) -> float:
        return kmv.failure(size=self.size, alpha=accuracy)

    def sized(self, accuracy: float, failure: float) -> Self:
        return replace(self, size=kmv.size(alpha=accuracy, beta=failure))

    def log_failure(self, accuracy: float) -> float:
        return kmv.log_failure(size=self.size, alpha=accuracy)

    def shapes(self, accuracy: float, log_failure: float) -> Iterator[Self]:
        if log_failure > -math.inf and (
            size := kmv.size_for_log(alpha=accuracy, log_beta=log_failure)
        ):
            yield replace(self, size=size)

    def candidates(self, accuracy: float) -> Iterator[Self]:
        sizes = (math.ceil((1 + depth) / accuracy**2) for depth in DEPTHS)
        return (replace(self, size=size) for size in sizes if size <= kmv.MAX_SIZE)

    def updating(
        self, state: Words, secrets: Words, fingerprints: Words, weights: Integers
    ) -> Steps:
        return inserting(state, secrets, fingerprints, weights)

    def estimates(self, state: Words) -> Floats:
        return distinct_counts(state)

    def merged(self, state: Words, other: Words) -> Words:
        result = np.full_like(state, self.blank)
        for row, ours, theirs in zip(result, state, other, strict=True):
            union = np.union1d(ours, theirs)[: len(row)]
            row[: len(union)] = union
        return result

    def __str__(self) -> str:
        sharing = "" if self.shares_fingerprint else ", share_fingerprint=False"
        return f"KMV(size={self.size}{sharing})"
