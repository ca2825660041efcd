"""Noticing when a stream passes a bound that the certificate assumes."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

from oblivious.runtime.jit import Floats
from oblivious.runtime.records import Fields, public


class Watch:
    """Its attributes are numbers, so a shallow copy is a whole one."""

    stored: ClassVar[Fields] = {}
    assumptions: tuple[str, ...] = ()
    neglected = 0.0
    """The largest part of an item that was taken for rounding when its coin was tossed."""

    def see(self, items: Any, weights: Floats, chances: Floats, bound: Any) -> None:
        """These arrived, and were given their chances by `bound`."""

    def obstacle(self, bound: Any) -> str | None:
        return None


class GrowthWatch(Watch):
    """The total of `masses`, over the first that is positive or else over the least."""

    stored = public("total base")

    def __init__(self, growth: float, masses: Callable[[Any], Floats], *, first: bool) -> None:
        self._growth, self._masses, self._first = growth, masses, first
        self._start = "first positive item" if first else "least weight"
        self.assumptions = (f"the total stays within {growth:g} times the {self._start}",)
        self.total, self.base = 0.0, math.inf

    def see(self, items: Any, weights: Floats, chances: Floats, bound: Any) -> None:
        masses = (self._masses(items) * weights)[chances > 0]
        if len(masses):
            self.total += float(masses.sum())
            if not self._first:
                self.base = min(self.base, float(masses.min()))
            elif self.base == math.inf:
                self.base = float(masses[0])

    def obstacle(self, bound: Any) -> str | None:
        if self.total <= self._growth * self.base:
            return None
        return (
            f"the total is {self.total / self.base:.3g} times the {self._start}, which is past "
            f"growth={self._growth:g}"
        )
