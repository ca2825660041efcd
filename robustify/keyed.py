"""A distinct count needs no copies, if its hash is secret and serves one window."""

from collections.abc import Sequence

from oblivious import KMV, Key
from oblivious.banks.bank import Bank
from oblivious.runtime.journal import Step, Steps
from oblivious.runtime.secret import CopySeed, Seed
from proofs import kmv, one_copy
from robustify.core.wrapper import Wrapper
from robustify.guarantee import Guarantee

__all__ = ["KeyedDistinct"]


class KeyedDistinct(Wrapper[Bank]):
    """One `KMV` sketch, which withstands any adversary because it ignores repeats.

    An answer can tell the adversary only about keys that are already in, and sending those again
    changes nothing. That ends once a hash serves a second window, so here, unlike in every other
    wrapper, `clear` draws a new one. The parameters are those of `PlainSketch`.

    Examples
    --------
    >>> visitors = KeyedDistinct(KMV(size=2048), alpha=0.2, max_queries=10**6)
    >>> visitors.update_many(["a", "b", "a"])
    >>> visitors.estimate(), visitors.guarantee.certified
    (2.0, True)
    """

    def __init__(
        self,
        base: KMV,
        *,
        alpha: float,
        max_queries: int | None = None,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        seed: Seed = None,
    ) -> None:
        if type(base) is not KMV:
            raise TypeError(f"KeyedDistinct is proved only for a KMV, not {type(base).__name__}")
        super().__init__(base, alpha, beta, max_queries, distinct_keys, seed)
        self._bank = self._make_copies(base, self._keyring.seeds(1))

    def _release(self, key: Key | None, changes: list[Step]) -> float:
        return float(self._bank.estimates(0, 1)[0])

    def _clearing(self) -> Steps:
        return *self._bank.clearing(), lambda: self._bank.restarting(0, self._seeds())

    def _seeds(self) -> Sequence[CopySeed]:
        first = self._windows == 1
        return (self._keyring if first else self._keyring.branch("window", self._windows)).seeds(1)

    def _certify(self, queries: int, coverage: str) -> Guarantee:
        count, accuracy = kmv.checkpoints(alpha=self._alpha)
        return self._certifier.by_union(
            accuracy=accuracy,
            failure=lambda chance: one_copy.failure(queries=count * queries, copy_failure=chance),
            copy_failure=lambda beta: one_copy.copy_failure(queries=count * queries, beta=beta),
            limits=[coverage],
        )
