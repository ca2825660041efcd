"""One method at one size."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from oblivious.banks.design import Design
from oblivious.keys import packing


@dataclass(frozen=True)
class Choice:
    method: str
    design: Design
    copies: int
    options: Mapping[str, Any] = field(default_factory=dict)
    """The wrapper's arguments, apart from the base and those that every wrapper takes."""

    @property
    def fed_copies(self) -> int:
        return 2 * self.copies if self.method == "advice" else self.copies

    @property
    def nbytes(self) -> int:
        total = self.design.nbytes(self.fed_copies)
        if self.method == "advice":
            total += -(-self.copies * (self.design.state_bits or 0) // 8) + packing.NBYTES
        return total
