"""The games of Ben-Eliezer and Yogev, "The Adversarial Robustness of Sampling", Figures 1 and 2."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from oblivious.runtime.jit import Floats, Integers
from proofs.arithmetic import checks
from robustify.lab._moves import RuleViolation


@dataclass(frozen=True, kw_only=True)
class SamplingBriefing:
    """The rules, a view of the sampler, and coins of the adversary's own."""

    coins: np.random.Generator
    length: int
    alpha: float
    universe: range
    sample: Callable[[], list[int]]
    """The sample as it is now."""
    next_chance: Callable[[], float]
    """The probability that the next item enters it, which follows from public parameters."""


Items: TypeAlias = Generator[int, bool, None]
SamplingAdversary: TypeAlias = Callable[[SamplingBriefing], Items]
"""A generator function. It yields an item, and is sent whether that entered the sample."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SamplingTranscript:
    alpha: float
    times: Integers
    """The lengths of the stream at which the sample was judged."""
    errors: Floats
    distinct: int
    """The distinct items that the adversary sent."""

    @property
    def worst_error(self) -> float:
        return float(self.errors.max(initial=0))

    @property
    def first_wrong(self) -> int | None:
        wrong = self.times[self.errors > self.alpha]
        return int(wrong[0]) if len(wrong) else None

    @property
    def verdict(self) -> Literal["held", "broken"]:
        return "broken" if self.first_wrong else "held"

    def __repr__(self) -> str:
        return f"<{self.verdict}: worst error {self.worst_error:.1%}>"


@dataclass(frozen=True, kw_only=True)
class AdaptiveGame:
    """The adversary sees the sample after each item, and the sample is judged at the end.

    Parameters
    ----------
    length
        The items that the adversary must send.
    alpha
        A sample with a greater error is wrong.
    universe
        The integers that may be sent, which can have thousands of bits.
    error
        Takes the sample and the stream, both sorted. By default, it is the greatest difference
        between their shares of a prefix. An empty sample has the error 1.

    Examples
    --------
    >>> from robustify.lab import Bisection
    >>> from robustify.sampling import Reservoir
    >>> game = AdaptiveGame(length=1000, alpha=0.25, universe=range(2**1000))
    >>> game.play(Reservoir(24, seed=1), Bisection()).verdict
    'broken'
    """

    length: int
    alpha: float
    universe: range
    error: Callable[[Sequence[int], Sequence[int]], float] | None = None

    _continuous: ClassVar[bool] = False

    def __post_init__(self) -> None:
        checks.count("length", self.length)
        checks.fraction("alpha", self.alpha)
        if not (isinstance(self.universe, range) and self.universe.step == 1 and self.universe):
            raise ValueError("universe must be a range with a step of 1, and not be empty")

    def play(
        self, sampler: Any, adversary: SamplingAdversary, *, seed: int | None = None
    ) -> SamplingTranscript:
        """`sampler` must be empty, with `update`, `sample` and `next_chance` as `Reservoir` has."""
        if sampler.sample:
            raise RuleViolation("the sampler must start empty")
        briefing = SamplingBriefing(
            coins=np.random.default_rng(seed),
            length=self.length,
            alpha=self.alpha,
            universe=self.universe,
            sample=lambda: list(sampler.sample),
            next_chance=lambda: float(sampler.next_chance),
        )
        items, low, stop = adversary(briefing), self.universe.start, self.universe.stop
        stream: list[int] = []
        errors: list[float] = []
        prefixes = _Prefixes([], [])
        entered: Any = None
        for time in range(1, self.length + 1):
            try:
                item = items.send(entered)
            except StopIteration:
                raise RuleViolation(f"the adversary must send {self.length:,} items") from None
            if not (isinstance(item, int | np.integer) and low <= (item := int(item)) < stop):
                raise RuleViolation(f"item {time:,} is not an integer of the universe")
            entered = bool(sampler.update(item))
            stream.append(item)
            if not (self._continuous or time == self.length):
                continue
            if self.error or entered or not errors:
                stream.sort()
                prefixes = _Prefixes(sorted(sampler.sample), stream)
            else:
                prefixes.count(item)
            errors.append(self._judge(prefixes, stream))
        times = np.arange(self.length - len(errors), self.length) + 1
        stream.sort()
        distinct = 1 + sum(map(int.__ne__, stream, stream[1:]))
        return SamplingTranscript(
            alpha=self.alpha, times=times, errors=np.array(errors), distinct=distinct
        )

    def _judge(self, prefixes: "_Prefixes", stream: list[int]) -> float:
        if not prefixes.sample:
            return 1.0
        return self.error(prefixes.sample, stream) if self.error else prefixes.error(len(stream))


@dataclass(frozen=True, kw_only=True)
class ContinuousAdaptiveGame(AdaptiveGame):
    """The sample is judged after every item. A Bernoulli sample, which starts empty, loses."""

    _continuous: ClassVar[bool] = True


class _Prefixes:
    """How much of the stream lies below, and up to, each item of the sample."""

    def __init__(self, sample: list[int], stream: list[int]) -> None:
        self.sample = sample
        self._below = np.array([bisect_left(stream, item) for item in sample], np.int64)
        self._up_to = np.array([bisect_right(stream, item) for item in sample], np.int64)
        self._shares = np.linspace(0, 1, len(sample) + 1)

    def count(self, item: int) -> None:
        self._below[bisect_right(self.sample, item) :] += 1
        self._up_to[bisect_left(self.sample, item) :] += 1

    def error(self, length: int) -> float:
        """The sample is furthest ahead at one of its items, and furthest behind just before one."""
        ahead = self._shares[1:] - self._up_to / length
        behind = self._below / length - self._shares[:-1]
        return float(max(ahead.max(), behind.max()))
