"""Draws one after another, each in proportion to weight, without replacement.

Each item has a clock that rings after an exponential time, at its weight's rate, and the first to
ring are the sample (Efraimidis and Spirakis, "Weighted Random Sampling with a Reservoir"). Times
are kept as logarithms. One coin says how much weight will pass before the next item enters.
"""

import math
from collections import deque
from functools import partial
from itertools import starmap
from typing import Any, Self

import numpy as np

from oblivious.runtime.copying import OwnsArrays
from oblivious.runtime.jit import Floats, Integers, kernel, read_only
from oblivious.runtime.journal import Step, Steps, assign
from oblivious.runtime.records import Record, check_like, public, scatter
from robustify._items.coin_stream import CoinStream
from robustify._items.reading import owned, take
from robustify.core.coins import Coins

_MOST_COINS = 1024


class Successive(OwnsArrays):
    weights: Floats | None = None
    """One for each slot. A sample that was saved without them never learns them."""

    def __init__(self, size: int) -> None:
        self.log_times = np.full(size, np.inf)  # One for each slot. An empty slot never rings.
        self.items: list[Any] = [None] * size
        self.weights = np.zeros(size)
        self.wait = 0.0
        self.heap: tuple[Floats, Integers] | None = None
        """The times and their slots, with the latest on top. A draft borrows it."""

    @staticmethod
    def nbytes(size: int) -> int:
        return 40 * size

    def sample(self) -> list[Any]:
        """In the order drawn."""
        return [self.items[slot] for slot in self._order().tolist()]

    def adjusted_weights(self, *, whole: bool) -> Floats:
        """See "Subset sums" in proofs/sampling.md. `whole` says that no item has been dropped."""
        if self.weights is None:
            raise ValueError(
                "this sample, or one merged into it, was saved without its weights, so it gives "
                "no sums: feed a new WeightedReservoir"
            )
        order = self._order()
        weights: Floats = self.weights[order]
        if whole or len(order) < len(self.items):
            return weights
        if len(order) == 1:
            raise ValueError("unbiased sums need a size of at least 2")
        last = self.log_times[order[-1]]
        with np.errstate(over="ignore", under="ignore", divide="ignore"):
            hazards = np.exp(np.log(weights) + last)
            scaled = weights / -np.expm1(-hazards)
            adjusted: Floats = np.where(hazards > 1e-300, scaled, np.exp(-last))
        adjusted[-1] = 0
        return adjusted

    def _order(self) -> Integers:
        return np.argsort(self.log_times)[: np.isfinite(self.log_times).sum()]

    def as_heap(self) -> tuple[Floats, Integers]:
        slots = np.argsort(-self.log_times)
        return self.log_times[slots], slots

    def draft(self) -> "SuccessiveDraft":
        heap, self.heap = self.heap, None  # Only after a failure must it be made anew.
        return SuccessiveDraft(self, *(heap or self.as_heap()))

    def merging(self, other: Self, coins: Coins) -> Step:
        log_times, items = np.append(self.log_times, other.log_times), self.items + other.items
        first = np.argsort(log_times)[: len(self.items)]
        kept, wait = [items[index] for index in first.tolist()], -math.log(coins.random())
        ours, theirs = self.weights, other.weights
        weights = None if ours is None or theirs is None else np.append(ours, theirs)[first]
        return assign(
            self, log_times=log_times[first], items=kept, weights=weights, wait=wait, heap=None
        )

    def to_record(self) -> Record:
        log_times, slots = self.as_heap()
        return {
            "log_times": log_times,
            "slots": slots,
            "items": owned(self.items),
            "weights": None if self.weights is None else self.weights.copy(),
            "wait": self.wait,
        }

    def fill(self, record: Record) -> None:
        scatter(self, public("log_times items wait"), record)
        self.log_times = self.log_times[record["slots"].argsort()]
        if (weights := record.get("weights")) is not None:
            check_like(self.log_times, weights)
        self.items = self.items.copy()
        self.weights = None if weights is None else weights.copy()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "heap": None}


class SuccessiveDraft:
    def __init__(self, owner: Successive, log_times: Floats, slots: Integers) -> None:
        self._owner, self._heap, self._wait = owner, (log_times, slots), owner.wait
        self._log_times: dict[int, float] = {}
        self._items: dict[int, Any] = {}
        self._weights: dict[int, float] = {}

    def add(self, items: Any, weights: Floats, coins: CoinStream) -> bool:
        last, start = dict[int, int](), 0
        while start < len(weights):
            uniforms = coins.upcoming(min(2 * len(weights), _MOST_COINS))
            entries, times = np.empty((2, len(uniforms) // 2), np.int64), uniforms[::2].copy()
            start, count, self._wait = _advance(
                *self._heap, self._wait, read_only(weights), start, uniforms, entries, times
            )
            coins.spend(2 * count)
            if count:
                slots, indices = entries[:, :count].tolist()
                last.update(zip(slots, indices, strict=True))
                self._log_times.update(zip(slots, times[:count].tolist(), strict=True))
        if last:
            entrants = np.array([*last.values()])
            self._items.update(zip(last, take(items, entrants), strict=True))
            self._weights.update(zip(last, weights[entrants].tolist(), strict=True))
        return bool(last)

    def adopting(self) -> Steps:
        owner = self._owner
        for kept, new in (owner.log_times, self._log_times), (owner.items, self._items):
            if new:
                yield partial(deque, starmap(kept.__setitem__, new.items()), 0)
        if self._weights and owner.weights is not None:
            yield partial(owner.weights.put, [*self._weights], [*self._weights.values()])
        yield assign(owner, wait=self._wait, heap=self._heap)


@kernel
def _advance(
    log_times: Floats,
    slots: Integers,
    wait: float,
    weights: Floats,
    start: int,
    uniforms: Floats,
    entries: Integers,
    times: Floats,
) -> tuple[int, int, float]:
    """Until the weights or the coins run out: how far it got, the entries made, and the wait."""
    count = 0
    root = math.exp(log_times[0] / 2)  # The time itself may be beyond a float's range.
    for index in range(start, len(weights)):
        weight = weights[index]
        hazard = weight * root * root if weight else 0.0
        if hazard <= wait:
            wait -= hazard
            continue
        if count == len(times):
            return index, count, wait
        # The clock, given that it rings before the latest in the sample.
        log_time = math.log(-math.log1p(uniforms[2 * count] * math.expm1(-hazard)))
        log_time -= math.log(weight)
        slot, place = slots[0], 0
        while 2 * place + 1 < len(slots):
            child = 2 * place + 1
            if child + 1 < len(slots) and log_times[child + 1] > log_times[child]:
                child += 1
            if log_times[child] <= log_time:
                break
            log_times[place], slots[place] = log_times[child], slots[child]
            place = child
        log_times[place], slots[place] = log_time, slot
        entries[0, count], entries[1, count], times[count] = slot, index, log_time
        wait, root = -math.log(uniforms[2 * count + 1]), math.exp(log_times[0] / 2)
        count += 1
    return len(weights), count, wait
