"""An accuracy that the user vouches for."""

from dataclasses import dataclass

from oblivious.protocols import Tail


@dataclass(frozen=True)
class StatedTail(Tail):
    """A `Tail` that is an assumption. An exact base has 0 for both numbers."""

    alpha: float
    beta: float
    statistic: str | None = None

    own_hash_bits = 63  # The fewest that an adapter passes on, in place of a key.

    @property
    def assumptions(self) -> tuple[str, ...]:
        claim = f"within 1 ± {self.alpha:g}, except with probability {self.beta:g}"
        return (
            "as you stated, and is not proved here: on a fixed stream, each estimate of the "
            f"wrapped sketch is {claim if self.alpha else 'exact'}, and an error that it raises "
            "counts as a miss",
            "the wrapped sketches have no state or coins in common, and none that can be guessed; "
            "they start empty, treat keys as mere labels, and are not changed by a query",
        )

    @property
    def growth_range(self) -> tuple[float, float] | None:
        return (1.0, 2.0**64) if self.statistic in ("f0", "l1") else None

    def failure(self, accuracy: float) -> float:
        return self.beta if accuracy >= self.alpha else 1.0

    def sized(self, accuracy: float, failure: float) -> object:
        # Rounded to the safe side, so that these very numbers would do.
        return (
            f"a sketch of which you can state alpha={0.995 * accuracy:.3g} "
            f"and beta={0.95 * failure:.2g}"
        )


class RefutedTail(StatedTail):
    """Stated of a sketch whose estimate is not 0 on an empty stream."""

    def failure(self, accuracy: float) -> float:
        return 1.0

    def sized(self, accuracy: float, failure: float) -> object:
        raise ValueError("before any update the sketch's estimate is not 0: wrap an empty one")
