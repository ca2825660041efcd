"""What a problem supplies to the online sampler and to merge-and-reduce."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.records import Fields, Record, gather, unsaveable
from proofs.coresets import Queries
from robustify._items.reading import paired
from robustify._items.reals import as_numbers
from robustify.coresets._watch import Watch

_ROUNDING_ROOM = 1.001
_COIN_STEPS = 2.0**52
UNKNOWN = -1


class Bound(Protocol):
    """What is known of some weighted items."""

    def shares(self, items: Any, weights: Floats) -> Floats:
        """For each of these others: at least its greatest ratio of cost to theirs, over queries.

        It may be infinite. It is 0 only for an item that never costs anything.
        """


class Weighted(NamedTuple):
    items: Any
    weights: Floats


class Held(NamedTuple):
    items: Any
    weights: Floats
    positions: Integers
    """In the stream, or `UNKNOWN`."""

    def at(self, rows: slice | Integers) -> "Held":
        return Held(self.items[rows], self.weights[rows], self.positions[rows])

    @property
    def weighted(self) -> Weighted:
        return Weighted(self.items, self.weights)


class Problem(ABC):
    """Items that each have a cost, never negative, under each query.

    A batch of items is an array, unless `checked` and `join` say otherwise. It must have a length,
    and take slices and arrays of indices. Only the library's own problems are certified.
    """

    dimension: float = 1
    """About the sum of the shares that some items have among themselves."""

    _renewals = 16
    """About how often the bound is renewed while the stream grows e-fold. Stale ones keep more."""

    _eagerness = 0
    """How readily the bound is renewed out of turn, after an item with a share above 1."""

    _adds_up = False
    """Whether a reduce begins by adding up equal items, which `_distinct` then counts."""

    _arithmetic: tuple[str, ...] = ()
    """What a certificate assumes of floating point."""

    _stored_options: ClassVar[Fields | None] = None

    def to_record(self) -> Record:
        if self._stored_options is None:
            raise unsaveable(f"the problem {type(self).__name__}")
        return {"options": gather(self, self._stored_options)}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(**record["options"])

    def checked(self, items: Any) -> Any:
        """A batch from a list or an array, which may be empty. Or an error."""
        return np.asarray(as_numbers(items))

    def join(self, batches: Sequence[Any]) -> Any:
        return np.concatenate(batches)

    @abstractmethod
    def costs(self, items: Any, query: Any) -> Floats:
        """Of each, at weight 1."""

    @abstractmethod
    def bound(self, items: Any, weights: Floats, previous: Any | None) -> Bound:
        """`previous` is the bound for an earlier coreset, from which a search may start."""

    def reduce(
        self, items: Any, weights: Floats, *, size: int, amplification: float, uniforms: Floats
    ) -> tuple[Any, Floats]:
        """About `size` of these, at new weights. There is a fresh uniform number for each.

        By default each is kept in proportion to its share, and at least `amplification` times that.
        """
        kept, weights = self._survivors(items, weights, size, amplification, uniforms)
        return items[kept], weights

    def _survivors(
        self, items: Any, weights: Floats, size: int, amplification: float, uniforms: Floats
    ) -> tuple[Integers, Floats]:
        shares = np.minimum(self.bound(items, weights, None).shares(items, weights), 1)
        chances = exact_chances(shares, max(amplification, _scale_for(size, shares)))
        kept = np.flatnonzero(uniforms < chances)
        return kept, weights[kept] / chances[kept]

    def _reduced(self, part: Held, size: int, amplification: float, uniforms: Floats) -> Held:
        if type(self).reduce is Problem.reduce:
            kept, weights = self._survivors(*part.weighted, size, amplification, uniforms)
            return part.at(kept)._replace(weights=weights)
        items, weights = self.reduce(
            *part.weighted, size=size, amplification=amplification, uniforms=uniforms
        )
        return Held(items, weights, np.full(len(weights), UNKNOWN))

    def _distinct(self, items: Any) -> int:
        return len(items)

    def _pieces(self, items: Any, weights: Any) -> Iterator[tuple[Any, Floats]]:
        return paired(items, weights)

    def _matches(self, other: "Problem") -> bool:
        """Of a problem of one's own, only the class is known."""
        fields = self._stored_options or {}
        return type(other) is type(self) and gather(self, fields) == gather(other, fields)

    def _total(self, items: Any, weights: Floats, query: Any) -> float:
        return float(self.costs(items, query) @ weights)

    def _rounds(self, items: Any, checked: Any) -> bool:
        return False

    def _neglects(self, items: Any) -> float:
        """The largest part of one of these that a reduce takes for rounding."""
        return 0.0

    def _doubt(self, neglected: float) -> str | None:
        """Why so much cannot have been rounding."""
        return None

    def _refutation(self, items: Any, weights: Floats, query: Any) -> str | None:
        """Why this query may depend on what was neglected."""
        return None

    def _outdates(self, bound: Any, items: Any) -> Any:
        """For each, whether the proof needs a new bound once it is kept."""
        return np.zeros(len(items), bool)

    def _extended(self, previous: Any, added: Weighted) -> Bound | None:
        """The bound once these are `added`, if that is quicker than reading all the items."""
        return None

    def _queries(self) -> Queries | None:
        return None

    def _watch(self) -> Watch:
        return Watch()

    def _check_size(self, items: Any, weights: Floats) -> None:
        """Dividing by a chance, and adding up, must neither overflow nor lose digits."""
        if ((weights > 1e250) | ((weights > 0) & (weights < 1e-300))).any():
            raise ValueError("a weight must be 0, or from 1e-300 to 1e250")

    def _items_record(self, items: Any) -> Any:
        return items.copy()

    def _items_from(self, record: Any) -> Any:
        return record

    def _bound_from(self, record: Record) -> Bound:
        raise NotImplementedError

    def _public(self, items: Any) -> Any:
        """As the user is shown them."""
        return items[np.arange(len(items))]


def exact_chances(importances: Floats, amplification: float) -> Floats:
    """Rounded up to what a coin can do."""
    steps = np.ceil(np.minimum(importances * (amplification * _ROUNDING_ROOM), 1) * _COIN_STEPS)
    chances: Floats = steps / _COIN_STEPS
    return chances


def never_zero(shares: Floats, costly: Any) -> Floats:
    """Where an item is `costly`, underflow must not make it look free."""
    return np.where(costly, np.maximum(shares, 1e-300), 0.0)


def joined(problem: Problem, parts: Sequence[Held]) -> Held:
    if len(parts) < 2:
        return parts[0] if parts else Held(problem.checked([]), np.empty(0), np.empty(0, np.int64))
    items, weights, positions = zip(*parts, strict=True)
    return Held(problem.join(items), np.concatenate(weights), np.concatenate(positions))


def _scale_for(size: int, shares: Floats) -> float:
    """The factor that makes them add up to `size`, with none counting for more than 1."""
    falling = np.sort(shares[shares > 0])[::-1]
    if len(falling) <= size:
        return 1e300
    scales = (size - np.arange(size)) / np.cumsum(falling[::-1])[::-1][:size]
    return float(scales[np.argmax(scales * falling[:size] <= 1)])
