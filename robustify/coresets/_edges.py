"""A batch of hyperedges, in two arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from oblivious.runtime.jit import Floats, Integers


@dataclass(frozen=True, eq=False)
class Edges:
    """Edge `i` is `members[starts[i] : starts[i + 1]]`: vertex numbers that rise."""

    starts: Integers
    members: Integers

    @classmethod
    def from_sizes(cls, sizes: Any, members: Integers) -> "Edges":
        starts = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=starts[1:])
        return cls(starts, members)

    @classmethod
    def from_unsorted(cls, sizes: Any, members: Integers, vertices: int) -> "Edges":
        """A vertex that an edge names twice is in it once."""
        pins = np.sort(np.repeat(np.arange(len(sizes)) * vertices, sizes) + members)
        first = np.ones(len(pins), bool)
        first[1:] = pins[1:] != pins[:-1]
        owners, members = np.divmod(pins[first], vertices)
        return cls.from_sizes(np.bincount(owners, minlength=len(sizes)), members)

    @classmethod
    def join(cls, batches: Sequence["Edges"]) -> "Edges":
        sizes = np.concatenate([batch.sizes for batch in batches])
        return cls.from_sizes(sizes, np.concatenate([batch.members for batch in batches]))

    @property
    def sizes(self) -> Integers:
        return self.starts[1:] - self.starts[:-1]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        members = self.members.tolist()
        return (tuple(members[start:stop]) for start, stop in pairwise(self.starts.tolist()))

    def __getitem__(self, rows: slice | Integers) -> "Edges":
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(len(self))
            starts = self.starts[start : stop + 1]
            return Edges(starts - starts[0], self.members[starts[0] : starts[-1]])
        sizes = self.starts[rows + 1] - self.starts[rows]
        shifts = np.repeat(self.starts[rows + 1] - np.cumsum(sizes), sizes)
        return Edges.from_sizes(sizes, self.members[np.arange(len(shifts)) + shifts])

    def extremes(self, labels: Integers) -> tuple[Integers, Integers]:
        """The least and the greatest label among each edge's vertices. Both are 0 for no vertex."""
        low, high = np.zeros((2, len(self)), np.int64)
        filled = self.starts[1:] > self.starts[:-1]
        starts, pins = self.starts[:-1][filled], labels[self.members]
        if len(starts):
            low[filled] = np.minimum.reduceat(pins, starts)
            high[filled] = np.maximum.reduceat(pins, starts)
        return low, high

    def merged(self, weights: Floats) -> tuple["Edges", Floats]:
        """Each distinct edge once, in the order of first arrival, with its total weight."""
        firsts, totals = self.totals(weights)
        return self[firsts], totals

    def totals(self, weights: Floats) -> tuple[Integers, Floats]:
        """Where each distinct edge first comes, and its total weight."""
        numbers: dict[tuple[int, ...], int] = {}
        kinds = np.array([numbers.setdefault(edge, len(numbers)) for edge in self], np.int64)
        totals = np.bincount(kinds, weights, len(numbers)).astype(np.float64)
        return np.unique(kinds, return_index=True)[1], totals
