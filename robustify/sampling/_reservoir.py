"""A uniform sample of a fixed size."""

from functools import partial
from typing import Any, Self

import numpy as np

from oblivious import register
from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.journal import Step, assign, atomically
from oblivious.runtime.memory import require_memory
from oblivious.runtime.records import private
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from proofs.sampling import MAX_LENGTH, reservoir_failure, reservoir_size
from robustify._items.reading import own
from robustify.core.coins import Coins
from robustify.sampling._set_systems import SetSystem
from robustify.sampling._uniform import Draft, UniformSampler, checked_ranges

DEFAULT_LENGTH = 10**12


@register
class Reservoir(UniformSampler):
    """A uniform sample of `size` items, or the whole stream while that is shorter.

    Parameters
    ----------
    size
        The items kept.
    replace
        Make `size` independent draws, so that an item can be there twice, however short the stream.
    ranges, alpha, beta
        The target of `guarantee`: the share of each of these subsets is within `alpha` of its share
        in the stream, except with probability `beta`. By default, one subset fixed in advance.
    length
        The most items that the guarantee covers. Its cost is slight.
    continuous
        If false, the sample need only be right once, at a time fixed in advance.
    skip_missing
        Leave out None, NaN and NaT, and count them in `missing`. A row with a gap is left out only
        if `ranges` reads its cells, as `Boxes` does.
    seed
        Makes the coins repeatable, and so not secret.

    Examples
    --------
    >>> from robustify.sampling import Prefixes
    >>> reservoir = Reservoir.for_accuracy(Prefixes("int64"), alpha=0.1)
    >>> reservoir.update_many(np.arange(1_000_000))
    >>> len(reservoir.sample), reservoir.guarantee.certified
    (6222, True)
    """

    _stored_options = private("alpha beta length continuous size replace")

    def __init__(
        self,
        size: int,
        *,
        replace: bool = False,
        ranges: SetSystem | None = None,
        alpha: float | None = None,
        beta: float = 0.01,
        length: int = DEFAULT_LENGTH,
        continuous: bool = True,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        self._size, self._replace = checks.count("size", size, most=MAX_LENGTH), bool(replace)
        self._length = checks.count("length", length, most=MAX_LENGTH)
        if replace:
            require_memory(8 * self._size, f"{self._size:,} draws", lambda: "use a smaller size")
        marks = 1 if replace else self._size
        super().__init__(ranges, alpha, beta, continuous, seed, skip_missing, marks=marks)

    @classmethod
    def for_accuracy(
        cls,
        ranges: SetSystem,
        *,
        alpha: float,
        beta: float = 0.01,
        length: int = DEFAULT_LENGTH,
        continuous: bool = True,
        replace: bool = False,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> Self:
        """The smallest that is certified."""
        length = checks.count("length", length, most=MAX_LENGTH)
        target: dict[str, Any] = {"alpha": alpha, "beta": beta, "length": length}
        target |= {"continuous": continuous, "replace": replace}
        size = reservoir_size(log_ranges=checked_ranges(ranges).log_size(length), **target)
        return cls(size, ranges=ranges, skip_missing=skip_missing, seed=seed, **target)

    @property
    def size(self) -> int:
        return self._size

    @property
    def next_chance(self) -> float:
        """The probability that the next item enters the sample."""
        if self._replace:
            return float(1 - (self._count / (self._count + 1)) ** self._size)
        return min(1.0, self._size / (self._count + 1))

    @property
    def _places_per_item(self) -> int:
        """With replacement, every slot tosses a coin of its own."""
        return self._size if self._replace else 1

    def _add(self, draft: Draft, *piece: Any) -> bool:
        (items,) = piece
        start, stop, each = draft.count, draft.count + len(items), self._places_per_item
        if len(items) * each >= 2**62:
            raise OverflowError(
                f"a batch may have at most {2**62 // each - 1:,} items at this size"
            )
        if stop <= draft.quiet_until:
            draft.count = stop
            return False
        if self._replace:
            filling = np.zeros(0 if start else self._size, np.int64)
            first = max(start, 1)
        else:
            filling = np.arange(min(stop, self._size) - start if start < self._size else 0)
            first = start + len(filling)
        found = list(draft.schedule.hits(first * each, stop * each, self._chances))
        kept, winners, slots = self._ranges._take(items, filling), filling[:0], filling[:0]
        if found:
            places, slots = (np.concatenate(parts)[::-1] for parts in zip(*found, strict=True))
            slots, last = np.unique(places % each if self._replace else slots, return_index=True)
            winners = places[last] // each + (first - start)
        entrants = self._ranges._take(items, winners)
        draft.appended += kept
        draft.replaced.update(zip(slots.tolist(), entrants, strict=True))
        draft.count, draft.quiet_until = stop, draft.schedule.quiet_until(stop * each) // each
        return bool(kept or entrants)

    def _add_one(self, item: Any) -> bool:
        """Without the arrays that settle which of a batch's items gets a slot."""
        if self._replace:
            return super()._add_one(item)
        return self._add_with(item)

    def _add_checked(self, item: Any) -> bool:
        if self._count < self._quiet_until:
            self._count += 1
            return False
        return self._add_one(item)

    def _add_with(self, item: Any, *also: Step) -> bool:
        """One checked item, without replacement. `also` goes in at the same stroke."""
        start = self._count
        if start < self._quiet_until:
            atomically(assign(self, _count=start + 1), *also)
            return False
        # If this is cut short, the next item needs the same span of the schedule.
        hits = self._schedule.hits(start, start + 1, self._chances)
        slots = [start] if start < self._size else [slot for _, (slot,) in hits]
        put = [partial(self._kept.__setitem__, slice(at, at + 1), [own(item)]) for at in slots]
        quiet_until = self._schedule.quiet_until(start + 1)
        atomically(*put, assign(self, _count=start + 1, _quiet_until=quiet_until), *also)
        return bool(slots)

    def _resized(self, ranges: SetSystem) -> Self:
        """A successor that is certified for these ranges. Only while no coin has been used."""
        target: dict[str, Any] = {"alpha": self._alpha, "beta": self._beta, "length": self._length}
        seed: Any = self._seed
        new = self.for_accuracy(ranges, skip_missing=self._skip_missing, seed=seed, **target)
        new._kept, new._count, new._missing = self._kept, self._count, self._missing
        new._origins = self._origins
        return new

    def _chances(self, start: int, offsets: Integers) -> Floats:
        if self._replace:
            item, slot = divmod(start, self._size)
            return 1 / (item + 1 + (slot + offsets) // self._size)
        return self._size / (start + 1 + offsets)

    def _merged(self, other: Self, coins: Coins) -> list[Any]:
        ours, theirs = self._count, other._count
        if not (ours and theirs) or (not self._replace and ours + theirs <= self._size):
            return self._kept + other._kept
        if self._replace:
            pairs = zip(self._kept, other._kept, strict=True)
            return [pair[coins.randrange(ours + theirs) >= ours] for pair in pairs]
        mine = sum(index < ours for index in coins.sample(range(ours + theirs), self._size))
        return coins.sample(self._kept, mine) + coins.sample(other._kept, self._size - mine)

    def _shape(self) -> tuple[Any, ...]:
        return self._size, self._replace, self._ranges

    def _claim(self) -> dict[str, Any]:
        return {
            "log_ranges": self._ranges.log_size(self._length),
            "length": self._length,
            "continuous": self._continuous,
            "replace": self._replace,
        }

    def _failure(self, alpha: float) -> float:
        return reservoir_failure(size=self._size, alpha=alpha, **self._claim())

    def _coverage(self) -> str:
        once = "" if self._continuous else ", and the sample is used at one time fixed in advance"
        return f"there are at most {self._length:,} items{once}"

    def _remedy(self, alpha: float) -> str:
        return f"size={reservoir_size(alpha=alpha, beta=self._beta, **self._claim()):,} would do"

    def _obstacle(self) -> str | None:
        if self._count > self._length:
            return f"the stream has passed length={self._length:,}"
        return super()._obstacle()

    def __repr__(self) -> str:
        return f"<Reservoir: size={self._size:,}, replace={self._replace}, {self._count:,} seen>"
