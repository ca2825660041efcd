"""Quantiles, ranks and the median."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, Self

import numpy as np

from oblivious import register
from oblivious.keys.containers import as_list
from oblivious.runtime.journal import assign
from oblivious.runtime.records import Record
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify._items.missing import is_gap
from robustify.guarantee import Guarantee
from robustify.sampling._order import LEAST_ROOM, NUMBER, Ends, Placed, check_kind, placed
from robustify.sampling._reservoir import DEFAULT_LENGTH, Reservoir
from robustify.sampling._set_systems import Prefixes, SetSystem, ShortPrefixes
from robustify.sampling._summary import Summary
from robustify.sampling._survey import survey, survey_within
from robustify.sampling._universe import Universe, UniverseLike


class _Unstated(str):
    """Tells the default universe, which may widen, from the same one stated."""

    __slots__ = ()


_FLOATS_AT_FIRST = _Unstated("float64")


@register
class Quantiles(Summary):
    """Every rank and quantile within `alpha`, at all times, though the stream reacts to them.

    Values are of one kind: numbers, text, bytes, dates and times, durations or UUIDs. Each comes
    back in its own type, except that a stream of integers below 2 ** 53 is read as floats.

    Parameters
    ----------
    alpha
        The error allowed in a rank, as a share of the stream.
    beta
        The chance allowed that any answer, ever, is further off.
    universe
        `"float64"`, `"int64"`, a `range` of integers, or a pair `(low, high)` that bounds floats.
        A smaller one needs a smaller sample. A value outside it is refused. If none is stated, the
        sample is sized for float64, and grows to suit other values until it first drops one.
    longest
        In place of a universe: make room from the start for values of so many bytes.
    length
        The most items that the guarantee covers.
    skip_missing
        Leave out None, NaN and NaT, and count them in `missing`. Otherwise they are refused.
    seed
        Makes the coins repeatable, and so not secret.

    Examples
    --------
    >>> delays = Quantiles(alpha=0.05, universe=range(-100, 2000))
    >>> delays.update_many([-3, 0, 2, 11, 853])
    >>> delays.median(), delays.quantile(1), delays.rank(5)
    (2, 853, 0.6)
    >>> names = Quantiles(alpha=0.05, skip_missing=True)
    >>> names.update_many(["Cy", None, "Al", "Bo"])
    >>> names.median(), names.missing
    ('Bo', 1)
    """

    # These defaults are for one that was saved or pickled before it kept its extremes.
    _open = False
    """Whether it takes any kind of value."""
    _exact_ends = False
    _ends: Ends | None = None

    def __init__(
        self,
        alpha: float,
        *,
        beta: float = 0.01,
        universe: UniverseLike = _FLOATS_AT_FIRST,
        longest: int | None = None,
        length: int = DEFAULT_LENGTH,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        self._open, self._exact_ends = isinstance(universe, _Unstated), True
        ranges: SetSystem = Prefixes(universe)
        if longest is not None:
            if not self._open:
                raise ValueError("give a universe or longest, not both")
            ranges = ShortPrefixes(max(checks.count("longest", longest), LEAST_ROOM))
        super().__init__(ranges, alpha, beta, length, skip_missing, seed)

    @property
    def sample(self) -> list[Any]:
        """A copy of the items kept. The adversary may see it."""
        return self._shown(self._reservoir.sample)

    @property
    def guarantee(self) -> Guarantee:
        """It covers every answer, however many are asked for, and whenever."""
        proved = super().guarantee
        if self._exact_ends:
            return proved
        caveat = "quantiles 0 and 1 are only within alpha: it was saved without its extremes"
        return replace(proved, assumptions=(*proved.assumptions, caveat))

    def update(self, item: Any) -> bool:
        """Offer one item, and learn whether it entered the sample."""
        reservoir, ends = self._reservoir, self._ends
        plain = type(item) is float or (type(item) is int and -(2**53) < item < 2**53)
        if plain and ends and ends.low.kind == NUMBER and ends.low.key <= item <= ends.high.key:
            # It takes no room and moves neither end, as is usual.
            return reservoir._add_checked(item) if self._open else reservoir.update(item)
        if not (plain and item == item) and is_gap(item, cells=True):
            return reservoir.update(item) if reservoir._skip_missing else self._add_all([item])
        value = placed(item if self._open else reservoir._ranges._one(item))
        if self._open and value.room > _room_in(reservoir):
            return self._add_all([item])
        ends = _spanning(ends, Ends(value, value))
        return reservoir._add_with(value.value, assign(self, _ends=ends))

    def update_many(self, items: Iterable[Any]) -> None:
        """Offer all of these items or, if one is refused, none."""
        self._add_all(items)

    def quantile(self, share: float) -> Any:
        """A value with at most `share + alpha` of the stream below it, and at least
        `share - alpha` at or below it. Those for 0 and 1 are the stream's true extremes.
        """
        share, values = checks.chance("share", share), self._sorted()
        if share in (0, 1) and self._exact_ends and self._ends:
            end = self._ends[int(share)].value
            # Whether numpy finds 0.0 or -0.0 depends on the container.
            return self._shown([end + 0.0 if type(end) is float else end])[0]
        # Or 0.07 * 100, which is a hair above 7, would skip a value.
        place = max(math.ceil(share * len(values) * (1 - 1e-15)) - 1, 0)
        return self._shown([values.item(place)])[0]

    def quantiles(self, shares: Iterable[float]) -> list[Any]:
        return [self.quantile(share) for share in as_list(shares)]

    def median(self) -> Any:
        return self.quantile(0.5)

    def rank(self, value: Any) -> float:
        """The share of the stream that is at most `value`."""
        values, kind = self._sorted(), self._ends.low.kind if self._ends else NUMBER
        if isinstance(value, float | np.floating | Decimal) and math.isinf(value):
            asked = Placed(NUMBER, value if isinstance(value, Decimal) else float(value), 0, value)
        else:
            asked = placed(value)
        check_kind(asked.kind, kind)
        # Python compares integers with floats exactly, and numpy does not.
        below = bisect_right(
            range(len(values)), asked.key, key=lambda i: placed(values.item(i)).key
        )
        return below / len(values)

    def to_record(self) -> Record:
        ends = [end.value for end in self._ends or ()]
        return super().to_record() | {"open": self._open, "exact": self._exact_ends, "ends": ends}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        ranks = super().from_record(record)
        ranks._open, ranks._exact_ends = record.get("open", False), record.get("exact", False)
        ranks._ends = Ends(*map(placed, record["ends"])) if record.get("ends") else None
        return ranks

    def _add_all(self, items: Iterable[Any]) -> bool:
        first = reservoir = self._reservoir
        draft, count, ends, entered = first._draft(), first.count, self._ends, False
        check = survey if self._open else partial(survey_within, _universe_of(first))
        for found in first._checked(draft, items, check):
            ends = _spanning(ends, found.ends)
            if found.room > _room_in(reservoir):
                room = max(LEAST_ROOM, 1 << (found.room - 1).bit_length())
                reservoir = _widened(reservoir, draft.count, room)
                draft.schedule = reservoir._schedule
            entered |= reservoir._add(draft, found.values)
        if self.count != count or self._reservoir is not first:
            raise RuntimeError("the sampler was updated while it read this batch")
        reservoir._adopt(draft, count, assign(self, _reservoir=reservoir, _ends=ends))
        return entered

    def _merge(self, other: Self) -> None:
        ends = _spanning(self._ends, other._ends) if other._ends else self._ends
        room = max(_room_in(self._reservoir), _room_in(other._reservoir))
        ours, theirs = (
            _widened(each._reservoir, each.count, room)
            if self._open and other._open and room > _room_in(each._reservoir)
            else each._reservoir
            for each in (self, other)
        )
        exact = self._exact_ends and other._exact_ends
        ours._merge(theirs, assign(self, _reservoir=ours, _ends=ends, _exact_ends=exact))

    def _sorted(self) -> Any:
        """The sample as an array."""
        if self._cache is None or self._cache[0] != self.count:
            items = self._items()
            if not self._open:
                return self._values()
            types = {*map(type, items)}
            if types == {float} or (types <= {float, int} and self._reads_floats()):
                values = np.sort(np.array(items, float))
            else:
                values = np.fromiter(sorted(items, key=lambda item: placed(item).key), object)
            self._cache = self.count, values
        return self._cache[1]

    def _reads_floats(self) -> bool:
        """Whether integers are shown as floats. If it is open, they are kept as they came."""
        if not self._open:
            return not _universe_of(self._reservoir).whole
        return not _room_in(self._reservoir) and all(abs(x.key) < 2**53 for x in self._ends or ())

    def _shown(self, values: list[Any]) -> list[Any]:
        floats = self._reads_floats()
        return [float(x) if floats and type(x) is int else x for x in values]


def _spanning(old: Ends | None, new: Ends) -> Ends:
    if old is None:
        return new
    check_kind(new.low.kind, old.low.kind)
    low = new.low if new.low.key < old.low.key else old.low
    return Ends(low, new.high if new.high.key > old.high.key else old.high)


def _universe_of(reservoir: Reservoir) -> Universe:
    assert isinstance(reservoir._ranges, Prefixes)
    return reservoir._ranges._universe


def _room_in(reservoir: Reservoir) -> int:
    ranges = reservoir._ranges
    return ranges._room if isinstance(ranges, ShortPrefixes) else 0


def _widened(reservoir: Reservoir, count: int, room: int) -> Reservoir:
    """Why this is sound is under "Ordered values" in proofs/sampling.md."""
    if count > reservoir.size:
        raise ValueError(
            f"a value is outside the universe: the sample is sized for {reservoir._ranges}, and "
            f"cannot grow now that it has dropped items. Start with Quantiles(longest={room})"
        )
    return reservoir._resized(ShortPrefixes(room))
