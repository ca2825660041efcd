"""Draws one after another, each in proportion to weight, without replacement.

Each item has a clock that rings after an exponential time, at its weight's rate, and the first to
ring are the sample (Efraimidis and Spirakis, "Weighted Random Sampling with a Reservoir"). Times
are kept as logarithms. One coin says how much weight will pass before the next item enters.
"""

import math
from typing import Any, Self

import numpy as np

from oblivious._jit import Floats, Integers, kernel, read_only
from oblivious._unpickling import OwnsArrays
from robustify._coin_stream import CoinStream
from robustify._coins import Coins
from robustify._items import take

_MOST_COINS = 1024


class Successive(OwnsArrays):
    def __init__(self, size: int) -> None:
        # A heap with the latest ring on top. An empty slot never rings.
        self.log_times = np.full(size, np.inf)
        self.slots = np.arange(size)
        self.items: list[Any] = [None] * size
        self.wait = 0.0

    @staticmethod
    def nbytes(size: int) -> int:
        return 24 * size

    def sample(self) -> list[Any]:
        """In the order drawn."""
        order = np.argsort(self.log_times)[: np.isfinite(self.log_times).sum()]
        return [self.items[slot] for slot in self.slots[order].tolist()]

    def add(self, items: Any, weights: Floats, coins: CoinStream) -> bool:
        slots, indices, start = [], [], 0
        while start < len(weights):
            uniforms = coins.upcoming(min(2 * len(weights), _MOST_COINS))
            entries = np.empty((len(uniforms) // 2, 2), np.int64)
            start, count, self.wait = _advance(
                self.log_times, self.slots, self.wait, read_only(weights), start, uniforms, entries
            )
            coins.spend(2 * count)
            slots += entries[:count, 0].tolist()
            indices += entries[:count, 1].tolist()
        if last := dict(zip(slots, indices, strict=True)):
            for slot, item in zip(last, take(items, np.array(list(last.values()))), strict=True):
                self.items[slot] = item
        return bool(last)

    def merge(self, other: Self, coins: Coins) -> None:
        log_times = np.concatenate([self.log_times, other.log_times])
        items = [side.items[slot] for side in (self, other) for slot in side.slots.tolist()]
        latest_first = np.argsort(log_times)[: len(self.items)][::-1]
        self.log_times, self.slots = log_times[latest_first], np.arange(len(latest_first))
        self.items = [items[index] for index in latest_first.tolist()]
        self.wait = -math.log(coins.random())


@kernel
def _advance(
    log_times: Floats,
    slots: Integers,
    wait: float,
    weights: Floats,
    start: int,
    uniforms: Floats,
    entries: Integers,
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
        if count == len(entries):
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
        entries[count, 0], entries[count, 1] = slot, index
        wait, root = -math.log(uniforms[2 * count + 1]), math.exp(log_times[0] / 2)
        count += 1
    return len(weights), count, wait
