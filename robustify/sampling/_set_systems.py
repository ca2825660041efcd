"""The families of subsets whose shares a sample must keep. Their sizes: proofs/sampling.md."""

import math
from abc import ABC, abstractmethod
from typing import Any, Self

from oblivious import register
from oblivious.keys.scalars import canonical_key
from oblivious.runtime.jit import Integers
from oblivious.runtime.records import Record
from proofs.arithmetic import checks
from proofs.sampling import log_short_values
from robustify._items.reading import take
from robustify._items.reals import as_numbers
from robustify.sampling._universe import Universe, UniverseLike, as_universe


class SetSystem(ABC):
    _reads_cells = True
    """Whether a gap in a row makes the row useless."""

    @abstractmethod
    def log_size(self, length: int) -> float:
        """Bounds the logarithm of the number of subsets that matter in so long a stream."""

    def _one(self, item: Any) -> Any:
        """The item as it is kept, or an error."""
        return item

    def _many(self, items: Any) -> Any:
        return items

    def _take(self, checked: Any, indices: Integers) -> list[Any]:
        """Some of what `_many` returned, as they are kept."""
        return take(checked, indices)

    @classmethod
    def from_record(cls, record: Record) -> Self:
        options = {name: value for name, value in record.items() if name != "kind"}
        if options.get("universe"):
            options["universe"] = Universe(*options["universe"])
        return cls(**options)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), *vars(self).values()))

    def __repr__(self) -> str:
        return f"<{self}>"


@register
class Subsets(SetSystem):
    """Any `count` subsets of any objects. They are fixed in advance, but need not be named."""

    _reads_cells = False

    def __init__(self, count: int = 1) -> None:
        self._count = checks.count("count", count)

    def to_record(self) -> Record:
        return {"count": self._count}

    def log_size(self, length: int) -> float:
        return math.log(self._count)

    def __str__(self) -> str:
        return f"{self._count:,} subset(s) fixed in advance"


class OverUniverse(SetSystem):
    """Items are numbers or, with a `dim`, rows of so many."""

    def __init__(self, universe: UniverseLike | Universe, dim: int | None) -> None:
        self._universe = as_universe(universe)
        self._dim = None if dim is None else checks.count("dim", dim)

    def to_record(self) -> Record:
        record: Record = {"universe": [self._universe.low, self._universe.high]}
        return record if isinstance(self, Prefixes | Intervals) else record | {"dim": self._dim}

    def _one(self, item: Any) -> Any:
        return self._universe.one(item) if self._dim is None else self._many([as_numbers(item)])[0]

    def _many(self, items: Any) -> Any:
        values = self._universe.many(items)
        if values.shape[1:] != (() if self._dim is None else (self._dim,)):
            wanted = "one number" if self._dim is None else f"a row of {self._dim} number(s)"
            raise ValueError(f"an item must be {wanted}, not of shape {values.shape[1:]}")
        return values

    def __str__(self) -> str:
        space = "" if self._dim is None else f" in {self._dim} dimension(s)"
        return f"the {type(self).__name__.lower()}{space} over {self._universe}"


@register
class Prefixes(OverUniverse):
    """All the numbers up to some value: what ranks and quantiles need.

    A `universe` is `"float64"`, `"int64"`, a `range` of integers, or a pair `(low, high)` that
    bounds floats. A smaller one needs a smaller sample. A value outside it is refused.
    """

    def __init__(self, universe: UniverseLike = "float64") -> None:
        super().__init__(universe, None)

    def log_size(self, length: int) -> float:
        return math.log(self._universe.size)


@register
class ShortPrefixes(SetSystem):
    """The prefixes of any one kind of value, of up to `room` bytes. `Quantiles` checks those."""

    def __init__(self, room: int) -> None:
        self._room = checks.count("room", room)

    def to_record(self) -> Record:
        return {"room": self._room}

    def log_size(self, length: int) -> float:
        return log_short_values(self._room)

    def __str__(self) -> str:
        return f"the prefixes over values of up to {self._room:,} bytes"


@register
class Intervals(OverUniverse):
    """All the numbers between two values. `Prefixes` describes `universe`."""

    def __init__(self, universe: UniverseLike = "float64") -> None:
        super().__init__(universe, None)

    def log_size(self, length: int) -> float:
        return math.log(math.comb(self._universe.size + 1, 2))


@register
class Boxes(OverUniverse):
    """An interval on each of `dim` axes. Every coordinate is in `universe`."""

    def __init__(self, universe: UniverseLike = "float64", *, dim: int) -> None:
        super().__init__(universe, checks.count("dim", dim))

    def log_size(self, length: int) -> float:
        return (self._dim or 1) * math.log(math.comb(self._universe.size + 1, 2))


@register
class Halfspaces(OverUniverse):
    """Either side of any hyperplane. Every coordinate is in `universe`."""

    def __init__(self, universe: UniverseLike = "float64", *, dim: int) -> None:
        super().__init__(universe, checks.count("dim", dim))

    def log_size(self, length: int) -> float:
        return math.log(2) + (self._dim or 1) ** 2 * math.log(self._universe.size)


@register
class Singletons(SetSystem):
    """Each item alone. With no `universe`, items are any keys that a sketch takes."""

    def __init__(self, universe: UniverseLike | None = None) -> None:
        self._numbers = None if universe is None else Prefixes(universe)

    def to_record(self) -> Record:
        return {"universe": None} if self._numbers is None else self._numbers.to_record()

    def log_size(self, length: int) -> float:
        listed = math.inf if self._numbers is None else self._numbers.log_size(length)
        return min(listed, math.log(length))

    def _one(self, item: Any) -> Any:
        return canonical_key(item) if self._numbers is None else self._numbers._one(item)

    def _many(self, items: Any) -> Any:
        if self._numbers is not None:
            return self._numbers._many(items)
        from oblivious.keys.batch import Batch  # Its kernels are of no use to other samplers.

        with Batch(items, None):
            return items

    def _take(self, checked: Any, indices: Integers) -> list[Any]:
        return [*map(self._one, take(checked, indices))]

    def __str__(self) -> str:
        return "the single " + (
            "keys" if self._numbers is None else f"values among {self._numbers._universe}"
        )
