"""A uniform sample at a fixed rate."""

from typing import Any, Self

import numpy as np

from oblivious import register
from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.records import private
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from proofs.sampling import MAX_LENGTH, bernoulli_failure, bernoulli_rate
from robustify.core.coins import Coins
from robustify.sampling._set_systems import SetSystem
from robustify.sampling._uniform import Draft, UniformSampler, checked_ranges


@register
class BernoulliSample(UniformSampler):
    """Keeps each item with probability `rate`, in order, and never lets one go.

    Parameters
    ----------
    rate
        Above 0, and at most 1.
    length
        The guarantee holds from so many items on. By default, from those seen so far.
    ranges, alpha, beta, continuous, skip_missing, seed
        As for `Reservoir`. If not `continuous`, the guarantee is for exactly `length` items.

    Examples
    --------
    >>> tenth = BernoulliSample(rate=0.1, seed=1)
    >>> tenth.update_many(range(100_000))
    >>> round(len(tenth.sample), -3)
    10000
    """

    _stored_options = private("alpha beta length continuous rate")

    def __init__(
        self,
        rate: float,
        *,
        ranges: SetSystem | None = None,
        alpha: float | None = None,
        beta: float = 0.01,
        length: int | None = None,
        continuous: bool = True,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        self._rate = checks.chance("rate", checks.positive("rate", rate))
        self._length = None if length is None else checks.count("length", length, most=MAX_LENGTH)
        super().__init__(ranges, alpha, beta, continuous, seed, skip_missing)

    @classmethod
    def for_accuracy(
        cls,
        ranges: SetSystem,
        *,
        alpha: float,
        length: int,
        beta: float = 0.01,
        continuous: bool = True,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> Self:
        """The lowest rate that is certified once there are `length` items."""
        length = checks.count("length", length, most=MAX_LENGTH)
        log_ranges = checked_ranges(ranges).log_size(MAX_LENGTH if continuous else length)
        target: dict[str, Any] = {"alpha": alpha, "beta": beta, "length": length}
        rate = bernoulli_rate(log_ranges=log_ranges, continuous=continuous, **target)
        target |= {"skip_missing": skip_missing}
        return cls(rate, ranges=ranges, continuous=continuous, seed=seed, **target)

    @property
    def rate(self) -> float:
        return self._rate

    @property
    def next_chance(self) -> float:
        """The probability that the next item enters the sample."""
        return self._rate

    def _add(self, draft: Draft, *piece: Any) -> bool:
        (items,) = piece
        stop = draft.count + len(items)
        found = [places for places, _ in draft.schedule.hits(draft.count, stop, self._chances)]
        if found:
            draft.appended += self._ranges._take(items, np.concatenate(found))
        draft.count, draft.quiet_until = stop, draft.schedule.quiet_until(stop)
        return bool(found)

    def _chances(self, start: int, offsets: Integers) -> Floats:
        return np.full(len(offsets), self._rate)

    def _merged(self, other: Self, coins: Coins) -> list[Any]:
        return self._kept + other._kept

    def _shape(self) -> tuple[Any, ...]:
        return self._rate, self._ranges

    def _claim(self) -> dict[str, Any]:
        length = self._length or max(self._count, 1)
        log_ranges = self._ranges.log_size(MAX_LENGTH if self._continuous else length)
        return {"log_ranges": log_ranges, "length": length, "continuous": self._continuous}

    def _failure(self, alpha: float) -> float:
        return bernoulli_failure(rate=self._rate, alpha=alpha, **self._claim())

    def _coverage(self) -> str:
        length = f"{self._claim()['length']:,} items, a number fixed in advance"
        return f"the sample is used {'from' if self._continuous else 'at exactly'} {length}"

    def _remedy(self, alpha: float) -> str:
        return f"rate={bernoulli_rate(alpha=alpha, beta=self._beta, **self._claim())} would do"

    def _obstacle(self) -> str | None:
        if self._length and self._count < self._length:
            return f"the guarantee holds only from {self._length:,} items on"
        if not self._continuous and self._length and self._count > self._length:
            return f"the stream has passed length={self._length:,}"
        return super()._obstacle()

    def __repr__(self) -> str:
        return f"<BernoulliSample: rate={self._rate:g}, {self._count:,} seen>"
