"""Which places of a stream are sampled, drawn ahead so that a batch can skip the others."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cache
from itertools import accumulate

import numpy as np

from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.secret import Secret
from robustify._items.coin_stream import CoinStream

# The method, and why it is exact enough, are under "The coins" in proofs/sampling.md.
_DARTS = 512
_DENSE_SPAN = 1024
_LONGEST_SPAN = 2**60

Chances = Callable[[int, Integers], Floats]
"""The probabilities of the places that lie so far past a start. They never rise."""


class Schedule:
    """An independent coin for each place, and for each hit a uniform mark below `marks`.

    Places are drawn a span at a time. A span is a function of the secret and of its `start`.
    """

    def __init__(self, secret: Secret, marks: int) -> None:
        self._secret, self._mark_count = secret, marks
        self.start = self._stop = 0
        self._hits = self._marks = np.empty(0, np.int64)

    def __copy__(self) -> "Schedule":
        """Every batch makes one, and the general way takes several times as long."""
        twin = object.__new__(Schedule)
        vars(twin).update(vars(self))
        return twin

    def hits(self, first: int, stop: int, chances: Chances) -> Iterator[tuple[Integers, Integers]]:
        """Those from `first` to `stop`, counted from `first`, and their marks."""
        place = first
        while place < stop:
            if place >= self._stop:
                self.draw(place, chances)
            end = min(stop, self._stop)
            low, high = self._hits.searchsorted((place - self.start, end - self.start))
            if low < high:
                yield self._hits[low:high] + (self.start - first), self._marks[low:high]
            place = end

    def quiet_until(self, place: int) -> int:
        """No place from this one until that is a hit."""
        if place >= self._stop:
            return place
        index = self._hits.searchsorted(place - self.start)
        return self.start + int(self._hits[index]) if index < len(self._hits) else self._stop

    def draw(self, start: int, chances: Chances) -> None:
        coins = CoinStream(self._secret.child("span", start))
        highest = float(chances(start, np.zeros(1, np.int64))[0])
        if highest > 0.25:
            length, struck = _DENSE_SPAN, 1.0
            places = np.arange(length)
        else:
            length = int(min(_DARTS / -math.log1p(-highest), _LONGEST_SPAN))
            struck = -math.expm1(-_DARTS / length)
            darts = bisect_right(_poisson_table(), int.from_bytes(coins.words(4).astype("<u8")))
            places = np.sort(coins.below(length, darts))
            places = places[np.diff(places, prepend=-1) > 0]
        hits = places[coins.uniforms(len(places)) < chances(start, places) / struck]
        marks = coins.below(self._mark_count, len(hits)) if self._mark_count > 1 else 0 * hits
        vars(self).update(start=start, _stop=start + length, _hits=hits, _marks=marks)


@cache
def _poisson_table() -> list[int]:
    """The distribution function, in units of 2 ** -256. What it leaves out is less than one."""
    weights = [2**512]
    for count in range(1, 2 * _DARTS):
        weights.append(weights[-1] * _DARTS // count)
    total = sum(weights)
    return [(partial << 256) // total for partial in accumulate(weights)]
