"""A uniform sample of a fixed size."""

from typing import Any, Self

import numpy as np

from oblivious._jit import Floats, Integers
from oblivious._memory import require_memory
from oblivious._secret import Seed
from proofs import _checks
from proofs.sampling import MAX_LENGTH, reservoir_failure, reservoir_size
from robustify._coins import Coins
from robustify._items import take
from robustify.sampling._set_systems import SetSystem
from robustify.sampling._uniform import UniformSampler, checked_ranges

DEFAULT_LENGTH = 10**12

_FIRST = np.zeros(1, np.int64)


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
        seed: Seed = None,
    ) -> None:
        self._size, self._replace = _checks.count("size", size, most=MAX_LENGTH), bool(replace)
        self._length = _checks.count("length", length, most=MAX_LENGTH)
        if replace:
            require_memory(8 * self._size, f"{self._size:,} draws", lambda: "use a smaller size")
        super().__init__(ranges, alpha, beta, continuous, seed, marks=1 if replace else self._size)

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
        seed: Seed = None,
    ) -> Self:
        """The smallest that is certified."""
        length = _checks.count("length", length, most=MAX_LENGTH)
        target: dict[str, Any] = {"alpha": alpha, "beta": beta, "length": length}
        target |= {"continuous": continuous, "replace": replace}
        size = reservoir_size(log_ranges=checked_ranges(ranges).log_size(length), **target)
        return cls(size, ranges=ranges, seed=seed, **target)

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

    def _add(self, *piece: Any) -> bool:
        (items,) = piece
        if len(items) == 1 and not self._replace:
            return self._add_one(*take(items, _FIRST))
        start, stop, each = self._count, self._count + len(items), self._places_per_item
        if len(items) * each >= 2**62:
            raise OverflowError(
                f"a batch may have at most {2**62 // each - 1:,} items at this size"
            )
        if self._replace:
            filling = np.zeros(0 if start else self._size, np.int64)
            first = max(start, 1)
        else:
            filling = np.arange(min(stop, self._size) - start if start < self._size else 0)
            first = start + len(filling)
        found = list(self._schedule.hits(first * each, stop * each, self._chances))
        kept, winners, slots = take(items, filling), filling[:0], filling[:0]
        if found:
            places, slots = (np.concatenate(parts)[::-1] for parts in zip(*found, strict=True))
            slots, last = np.unique(places % each if self._replace else slots, return_index=True)
            winners = places[last] // each + (first - start)
        entrants = take(items, winners)
        self._kept += kept
        for slot, item in zip(slots.tolist(), entrants, strict=True):
            self._kept[slot] = item
        self._count, self._quiet_until = stop, self._schedule.quiet_until(stop * each) // each
        return bool(kept or entrants)

    def _add_one(self, item: Any) -> bool:
        """Without the arrays that settle which of a batch's items gets a slot."""
        start, entered = self._count, self._count < self._size
        if entered:
            self._kept.append(item)
        else:
            for _, (slot,) in self._schedule.hits(start, start + 1, self._chances):
                self._kept[slot], entered = item, True
        self._count, self._quiet_until = start + 1, self._schedule.quiet_until(start + 1)
        return entered

    def _chances(self, start: int, offsets: Integers) -> Floats:
        if self._replace:
            item, slot = divmod(start, self._size)
            return 1 / (item + 1 + (slot + offsets) // self._size)
        return self._size / (start + 1 + offsets)

    def _merge(self, other: Self, coins: Coins) -> None:
        ours, theirs = self._count, other._count
        if not (ours and theirs) or (not self._replace and ours + theirs <= self._size):
            self._kept += other._kept
        elif self._replace:
            pairs = zip(self._kept, other._kept, strict=True)
            self._kept = [pair[coins.randrange(ours + theirs) >= ours] for pair in pairs]
        else:
            own = sum(index < ours for index in coins.sample(range(ours + theirs), self._size))
            self._kept = coins.sample(self._kept, own) + coins.sample(other._kept, self._size - own)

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
