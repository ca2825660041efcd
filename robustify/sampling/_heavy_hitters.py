"""The keys that make up a large share of the stream."""

from collections import Counter
from typing import Any

from oblivious import register
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.sampling._reservoir import DEFAULT_LENGTH
from robustify.sampling._set_systems import Singletons
from robustify.sampling._summary import Summary
from robustify.sampling._universe import UniverseLike


@register
class HeavyHitters(Summary):
    """The frequent keys, and their shares within `alpha / 2`, though the stream reacts to them.

    Keys are those that a sketch takes, such as numbers, text, times, tuples and a table's rows,
    unless a `universe` of numbers is given. Equal keys are one key, and a time with a zone comes
    back in UTC. The other parameters are those of `Quantiles`.

    Examples
    --------
    >>> hitters = HeavyHitters(alpha=0.05)
    >>> hitters.update_many(["ORD"] * 6 + ["ATL"] * 3 + ["LEX"])
    >>> hitters.above(0.25)
    {'ORD': 0.6, 'ATL': 0.3}
    >>> hitters.top(1)
    {'ORD': 0.6}
    """

    _margin = 2.0

    def __init__(
        self,
        alpha: float,
        *,
        beta: float = 0.01,
        universe: UniverseLike | None = None,
        length: int = DEFAULT_LENGTH,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        super().__init__(Singletons(universe), alpha, beta, length, skip_missing, seed)

    def above(self, threshold: float) -> dict[Any, float]:
        """Every key with at least this share, and none with less than `threshold - alpha`.

        Each comes with its estimated share, the largest first.
        """
        if checks.chance("threshold", threshold) < self._alpha:
            raise ValueError(
                f"threshold must be at least alpha={self._alpha:g}, or a key that passes it "
                "might not be in the sample"
            )
        kept = self._reservoir._kept
        slack = 0 if len(kept) == self.count else self._alpha / 2
        return {key: share for key, share in self._shares(None) if share >= threshold - slack}

    def top(self, k: int) -> dict[Any, float]:
        """The `k` most frequent keys of the sample with their shares, the largest first.

        No key that is left out has a share more than `alpha` above that of one that is listed.
        """
        return dict(self._shares(checks.count("k", k)))

    def share(self, key: Any) -> float:
        """The share of the stream that is this key."""
        kept = self._items()
        return kept.count(self._reservoir._ranges._one(key)) / len(kept)

    def _shares(self, most: int | None) -> list[tuple[Any, float]]:
        kept, plain = self._reservoir._kept, self._reservoir._ranges._one
        return [(plain(key), count / len(kept)) for key, count in Counter(kept).most_common(most)]
