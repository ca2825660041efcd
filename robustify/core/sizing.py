"""One method at one size."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from oblivious import Design

_SPARE_BYTES = 0.1


@dataclass(frozen=True)
class Sizing:
    """A certified configuration that a wrapper offers the planner."""

    design: Design | None
    """Of the base. None if the wrapper takes none."""
    copies: int
    options: Mapping[str, Any] = field(default_factory=dict)
    """The wrapper's arguments, apart from the base and those that every wrapper takes."""
    method: str | None = field(default=None, kw_only=True)
    """The name of its row, if that is not the wrapper's `method`."""
    sets: int = field(default=1, kw_only=True)
    """How many sets of `copies` take each update."""
    extra_bytes: int = field(default=0, kw_only=True)
    remark: str | None = field(default=None, kw_only=True)
    """A note under the plan."""

    @property
    def nbytes(self) -> int:
        held = 0 if self.design is None else self.design.nbytes(self.sets * self.copies)
        return held + self.extra_bytes

    @property
    def update_cost(self) -> int:
        return 1 if self.design is None else self.sets * self.copies * self.design.update_cost


def best_of(sizings: Iterable[Sizing]) -> Sizing:
    """Among those that are nearly the smallest, the one that touches the fewest counters."""
    if not (found := list(sizings)):
        raise ValueError("no base of this kind is accurate enough")
    limit = (1 + _SPARE_BYTES) * min(sizing.nbytes for sizing in found)
    near = (sizing for sizing in found if sizing.nbytes <= limit)
    return min(near, key=lambda sizing: (sizing.update_cost, sizing.nbytes))
