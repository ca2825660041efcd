"""One AMS sketch, as a user holds it."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from oblivious._ingest.batch import Batch
from oblivious._memory import require_memory
from oblivious._secret import Seed, as_copy_seed
from oblivious.ams._bank import AMSBank
from oblivious.ams._shape import Shape
from oblivious.protocols import Key
from proofs import _checks, ams


class AMS:
    """Estimates F2, the sum of the squared frequencies, under insertions and deletions.

    Each row adds every weight, with a random sign, to one of its buckets. The estimate is the
    median over the rows of the sum of the squared buckets (Alon, Matias and Szegedy, in the
    bucketed form of Thorup and Zhang). It is accurate only while the stream does not depend on
    its estimates: otherwise, hand it to one of robustify's wrappers. It takes no lock.

    Parameters
    ----------
    width
        Buckets in a row. One row's relative standard error is at most about `sqrt(2 / width)`.
    rows
        Independent rows.
    counter_bits
        From 2 to 64. The absolute weights of the whole stream may add up to at most
        `2 ** (counter_bits - 1) - 1`.
    share_fingerprint
        Whether a wrapper hashes each key once for all its copies. Certificates then add the chance
        that two keys collide, `n**2 / 2**65` for n keys. Past 10**8 keys or so, pass False.
    seed
        Fixes the secret keys, which otherwise come from the operating system.

    Examples
    --------
    >>> sketch = AMS(width=1024, rows=5, seed=1)
    >>> sketch.update_many(["a", "b", "a"])
    >>> sketch.estimate()
    5.0
    >>> sketch.update("b", -1)
    >>> sketch.estimate()
    4.0
    """

    def __init__(
        self,
        width: int,
        *,
        rows: int = 1,
        counter_bits: int = 64,
        share_fingerprint: bool = True,
        seed: Seed = None,
    ) -> None:
        self._shape = Shape(
            _checks.count("width", width, most=ams.MAX_WIDTH),
            _checks.count("rows", rows),
            _checks.count("counter_bits", counter_bits, least=2, most=64),
            bool(share_fingerprint),
        )
        require_memory(self._shape.nbytes(1), str(self._shape), lambda: "use a smaller sketch")
        self._seed = as_copy_seed(seed) if share_fingerprint else as_copy_seed(seed).apart()
        self._bank = AMSBank(self._shape, [self._seed], insert_only=False)

    @classmethod
    def for_accuracy(
        cls, alpha: float, *, beta: float, counter_bits: int = 64, seed: Seed = None
    ) -> Self:
        """The smallest sketch that is proved to be within `1 ± alpha` but with probability `beta`.

        That covers one estimate of a fixed stream in which no two keys share a 64-bit fingerprint.
        For T estimates, divide `beta` by T.
        """
        width, rows = ams.size(alpha=alpha, beta=beta)
        return cls(width, rows=rows, counter_bits=counter_bits, seed=seed)

    @property
    def width(self) -> int:
        return self._shape.width

    @property
    def rows(self) -> int:
        return self._shape.rows

    @property
    def counter_bits(self) -> int:
        return self._shape.counter_bits

    @property
    def weight_limit(self) -> int:
        """The most that the stream's absolute weights may add up to."""
        return self._shape.weight_limit

    @property
    def nbytes(self) -> int:
        """Counters, keys and buffer."""
        return self._bank.nbytes

    def update(self, key: Key, weight: int = 1) -> None:
        """Add `weight` to the frequency of `key`. A negative weight deletes."""
        push = self._bank.push
        if not push(key, weight):
            self._bank.update(key, weight)

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Apply all of these updates or, if one is refused, none."""
        with Batch(keys, weights) as batch:
            self._bank.admit(batch.total_weight, deletes=batch.has_deletion)
            self._bank.apply(batch)

    def estimate(self) -> float:
        return float(self._bank.estimates(0, 1)[0])

    def merge(self, other: "AMS") -> None:
        """Add the stream of `other`, which must have the same shape and the same seed."""
        if not isinstance(other, AMS):
            raise TypeError(f"only an AMS can be merged into an AMS, not {type(other).__name__}")
        if other._shape != self._shape:
            raise ValueError(f"cannot merge {other!r} into {self!r}: their shapes differ")
        if other._seed.own.material != self._seed.own.material:
            raise ValueError("cannot merge sketches whose keys differ: give both the same seed")
        self._add(other.counters(), other.weight_limit - other._bank.room)

    def spawn(self, seed: Seed) -> Self:
        """An empty sketch of this shape."""
        return type(self)(
            self.width,
            rows=self.rows,
            counter_bits=self.counter_bits,
            share_fingerprint=self._shape.shares_fingerprint,
            seed=seed,
        )

    def counters(self) -> NDArray[np.int64]:
        """A flat copy of the counters, row after row. They reveal the keys: keep them secret."""
        return self._bank.counters(0, 1).reshape(-1)

    def add_counters(self, counters: NDArray[np.int64]) -> None:
        """Add the `counters()` of a sketch that has the same shape and the same seed."""
        counters = np.asarray(counters)
        if counters.dtype.kind != "i" or counters.shape != (self.rows * self.width,):
            raise ValueError(
                f"counters must be a flat array of {self.rows * self.width:,} integers"
            )
        # No stream with a smaller total weight could have produced these.
        total_weight = max(sum(map(abs, row.tolist())) for row in counters.reshape(self.rows, -1))
        self._add(counters, total_weight)

    def _add(self, counters: NDArray[np.int64], total_weight: int) -> None:
        self._bank.admit(total_weight, deletes=False)
        self._bank.buffer.charge(total_weight)
        self._bank.add_counters(0, counters.reshape(1, -1))

    def __repr__(self) -> str:
        return type(self).__name__ + str(self._shape).removeprefix("AMS")
