"""Quantiles, ranks and the median."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from oblivious import register
from oblivious.keys.containers import as_list
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.sampling._reservoir import DEFAULT_LENGTH
from robustify.sampling._set_systems import Prefixes
from robustify.sampling._summary import Summary
from robustify.sampling._universe import UniverseLike


@register
class Quantiles(Summary):
    """Every rank and quantile within `alpha`, at all times, though the stream reacts to them.

    Parameters
    ----------
    alpha
        The error allowed in a rank, as a share of the stream.
    beta
        The chance allowed that any answer, ever, is further off.
    universe
        `"float64"`, `"int64"`, a `range` of integers, or a pair `(low, high)` that bounds floats.
        A smaller one needs a smaller sample. A value outside it, or NaN, is refused.
    length
        The most items that the guarantee covers.
    seed
        Makes the coins repeatable, and so not secret.

    Examples
    --------
    >>> delays = Quantiles(alpha=0.05, universe=range(-100, 2000))
    >>> delays.update_many([-3, 0, 2, 11, 853])
    >>> delays.median(), delays.quantile(1), delays.rank(5)
    (2, 853, 0.6)
    """

    def __init__(
        self,
        alpha: float,
        *,
        beta: float = 0.01,
        universe: UniverseLike = "float64",
        length: int = DEFAULT_LENGTH,
        seed: Seed = None,
    ) -> None:
        super().__init__(Prefixes(universe), alpha, beta, length, seed)

    def quantile(self, share: float) -> Any:
        """A value with at most `share + alpha` of the stream below it, and at least
        `share - alpha` at or below it.
        """
        share, values = checks.chance("share", share), self._values()
        # Or 0.07 * 100, which is a hair above 7, would skip a value.
        return values.item(max(math.ceil(share * len(values) * (1 - 1e-15)) - 1, 0))

    def quantiles(self, shares: Iterable[float]) -> list[Any]:
        return [self.quantile(share) for share in as_list(shares)]

    def median(self) -> Any:
        return self.quantile(0.5)

    def rank(self, value: float) -> float:
        """The share of the stream that is at most `value`."""
        if isinstance(value, Integral):
            value = int(value)
        elif value not in (-math.inf, math.inf):
            value = checks.real("value", value)
        values = self._values()
        # Python compares integers with floats exactly, and numpy does not.
        return bisect_right(range(len(values)), value, key=values.item) / len(values)
