"""Means, fractions and counts, each of which is an average over the sample."""

import math
from collections.abc import Callable, Container
from typing import Any

import numpy as np

from oblivious import register
from oblivious.keys.containers import as_list, library_of
from oblivious.keys.scalars import is_missing
from oblivious.runtime.records import private
from oblivious.runtime.secret import Seed
from robustify._items.reading import owned
from robustify._items.reals import as_numbers
from robustify.sampling._reservoir import DEFAULT_LENGTH
from robustify.sampling._set_systems import Boxes, Intervals, OverUniverse, Subsets
from robustify.sampling._summary import Summary
from robustify.sampling._universe import UniverseLike


@register
class Scaled(OverUniverse):
    """One range: the value itself, scaled to lie from 0 to 1."""

    def log_size(self, length: int) -> float:
        return 0.0

    def __str__(self) -> str:
        return f"the way from the least to the greatest of {self._universe}"


@register
class BoundedMean(Summary):
    """The mean of values within `bounds = (low, high)`, to within `alpha * (high - low)`.

    A running sum is exact and smaller, so this is for those who want the sample too. The other
    parameters are those of `Quantiles`.

    Examples
    --------
    >>> marks = BoundedMean(alpha=0.05, bounds=(0, 10))
    >>> marks.update_many([4, 7, 10])
    >>> marks.mean()
    7.0
    """

    def __init__(
        self,
        alpha: float,
        *,
        bounds: tuple[float, float],
        beta: float = 0.01,
        length: int = DEFAULT_LENGTH,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        super().__init__(ranges := Scaled(bounds, None), alpha, beta, length, skip_missing, seed)
        low, high = ranges._universe.low, ranges._universe.high
        # The mean's own rounding must fit in the room that the proof leaves.
        if alpha * (high / 2 - low / 2) < 1e-6 * max(-low, high, 1e-290):
            raise ValueError("the bounds are too close together for floats: subtract an offset")

    def mean(self) -> float:
        values = self._items()
        try:
            return math.fsum(values) / len(values)
        except OverflowError:
            return math.fsum(value / len(values) for value in values)


@register
class SubsetFractions(Summary):
    """The fraction of a stream of any objects that is in a subset named afterwards.

    `subsets` is how many there are to choose from. They must not depend on the sample: "all but
    the items that I saw there" defeats any sampler. The size grows with the logarithm of the
    number, so be generous. The other parameters are those of `Quantiles`.

    Examples
    --------
    >>> words = SubsetFractions(alpha=0.05, subsets=1000)
    >>> words.update_many(["a", "rose", "is", "a", "rose"])
    >>> words.fraction(lambda word: len(word) > 2), words.fraction({"is", "was"})
    (0.4, 0.2)
    """

    _asked: tuple[int, set[int]] | None = None

    def __init__(
        self,
        alpha: float,
        *,
        subsets: int,
        beta: float = 0.01,
        length: int = DEFAULT_LENGTH,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        super().__init__(Subsets(subsets), alpha, beta, length, skip_missing, seed)

    def fraction(self, subset: Callable[[Any], object] | Container[Any]) -> float:
        """`subset` is a test for an item, or a container."""
        holds = _as_test(subset)
        inside = bytes(bool(holds(item)) for item in owned(self._items()))
        self._count_subset(inside)
        return sum(inside) / len(inside)

    def _count_subset(self, inside: bytes) -> None:
        """Subsets that differ on one sample are different subsets."""
        if self._asked is None or self._asked[0] != self.count:
            self._asked = self.count, set()
        ranges: Any = self._reservoir._ranges
        if self._refuted is None:
            self._asked[1].add(hash(inside))
        if len(self._asked[1]) > ranges._count:
            self._refuted = (
                f"more than subsets={ranges._count:,} different ones have been asked for"
            )


def _as_test(subset: Any) -> Callable[[Any], object]:
    # Their own `in` means something else: for pandas it tests the index.
    if isinstance(subset, np.ndarray | list) or library_of(subset):
        members = [each for each in as_list(subset) if each is None or not is_missing(each)]
        if len(getattr(subset, "shape", ())) == 2 and (
            isinstance(subset, np.ndarray) or subset.shape[1] == 1
        ):
            members += [cell for row in members for cell in row]
        return lambda item: (item.tolist() if isinstance(item, np.ndarray) else item) in members
    if callable(subset):
        test: Callable[[Any], object] = subset
        return test
    if not isinstance(subset, Container):
        raise TypeError(f"subset must be a function or a container, not {subset!r}")
    return subset.__contains__


@register
class RangeCounts(Summary):
    """How many points lie in any box, to within `alpha` times all the points.

    Points are rows of `dim` numbers or, with no `dim`, single numbers. The other parameters are
    those of `Quantiles`.

    Examples
    --------
    >>> places = RangeCounts(alpha=0.1, dim=2, universe=range(1000))
    >>> places.update_many([[1, 2], [5, 5], [900, 4]])
    >>> places.between([0, 0], [10, 10])
    2.0
    """

    _stored = private("dim")

    def __init__(
        self,
        alpha: float,
        *,
        dim: int | None = None,
        beta: float = 0.01,
        universe: UniverseLike = "float64",
        length: int = DEFAULT_LENGTH,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        self._dim = dim
        ranges = Intervals(universe) if dim is None else Boxes(universe, dim=dim)
        super().__init__(ranges, alpha, beta, length, skip_missing, seed)

    def between(self, low: Any, high: Any) -> float:
        """The corners count as inside, and may be infinite."""
        low, high = (self._corner(corner) for corner in (low, high))
        if not self.count:
            return 0.0
        values = self._values()
        corners = (abs(number) for number in (*low.flat, *high.flat) if abs(number) != math.inf)
        if max([-int(values.min()), int(values.max()), *corners]) < 2**53:
            low, high = low.astype(float), high.astype(float)
        else:  # Python compares large integers with floats exactly, and numpy does not.
            values = values.astype(object)
        inside = ((low <= values) & (values <= high)).reshape(len(values), -1).all(axis=1)
        return int(inside.sum()) * self.count / len(values)

    def _corner(self, corner: Any) -> Any:
        numbers = np.asarray(corner := as_numbers(corner))
        shape = () if self._dim is None else (self._dim,)
        if numbers.shape != shape or numbers.dtype.kind not in "iufO" or (numbers != numbers).any():
            raise ValueError(f"a corner must be {self._dim or 1} number(s), not {corner!r}")
        exact = np.asarray(corner, dtype=object).flat
        plain = [number.item() if isinstance(number, np.generic) else number for number in exact]
        return np.array(plain, object).reshape(shape)
