"""One KMV sketch."""

from typing import Self

from oblivious.kmv._shape import KMVShape
from oblivious.registry import register
from oblivious.runtime.secret import Seed
from oblivious.sketch import Sketch
from proofs import kmv
from proofs.arithmetic import checks


@register
class KMV(Sketch[KMVShape]):
    """Estimates F0, the number of distinct keys, on a stream with no deletions.

    It keeps the `size` least of the keys' secret hashes, and is exact until it has that many
    (Bar-Yossef, Jayram, Kumar, Sivakumar and Trevisan). A weight of 0 does not count.

    Parameters
    ----------
    size
        Hashes kept, at 8 bytes each. The relative standard error is about `1 / sqrt(size)`.
    share_fingerprint, seed
        As for `AMS`.

    Examples
    --------
    >>> sketch = KMV(size=1024, seed=1)
    >>> sketch.update_many(["a", "b", "a"])
    >>> sketch.estimate()
    2.0
    """

    design_type, planned_as = KMVShape, "f0"
    insert_only = True

    def __init__(self, size: int, *, share_fingerprint: bool = True, seed: Seed = None) -> None:
        size = checks.count("size", size, least=2, most=kmv.MAX_SIZE)
        super().__init__(KMVShape(size, bool(share_fingerprint)), seed)

    @classmethod
    def for_accuracy(cls, alpha: float, *, beta: float, seed: Seed = None) -> Self:
        """The smallest that is proved for one estimate of a fixed stream, as for `AMS`."""
        return cls(kmv.size(alpha=alpha, beta=beta), seed=seed)

    @property
    def size(self) -> int:
        return self._shape.size
