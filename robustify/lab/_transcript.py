"""What happened in a game."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from oblivious.runtime.jit import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Transcript:
    """Arrays have an entry for each query. Queries are numbered from 1."""

    alpha: float
    truths: Floats
    answers: Floats
    """NaN for a refusal."""
    interruptions: int
    """The plans that the adversary made after it had seen an answer."""
    advice_bits: int = 0

    def __len__(self) -> int:
        return len(self.answers)

    @cached_property
    def errors(self) -> Floats:
        """Signed and relative. NaN for a refusal, and infinite if only the truth is 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.answers == self.truths, 0.0, self.answers / self.truths - 1)

    @property
    def answered(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.answers)))

    @property
    def worst_error(self) -> float:
        return float(np.nanmax(np.abs(self.errors), initial=0.0))

    @property
    def first_wrong(self) -> int | None:
        return _first(np.abs(self.errors) > self.alpha)

    @property
    def first_refusal(self) -> int | None:
        return _first(np.isnan(self.answers))

    @property
    def verdict(self) -> Literal["held", "refused", "broken"]:
        if self.first_wrong:
            return "broken"
        return "refused" if self.first_refusal else "held"

    def __repr__(self) -> str:
        return (
            f"<{self.verdict}: {self.answered:,} of {len(self):,} queries answered, worst error "
            f"{self.worst_error:.1%}, {self.interruptions:,} interruption(s)>"
        )


def _first(flags: NDArray[np.bool_]) -> int | None:
    return int(flags.argmax()) + 1 if flags.any() else None
