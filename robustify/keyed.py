"""A distinct count needs no copies, if its hash is secret and serves one window."""

from collections.abc import Iterator, Sequence

from oblivious import KMV, register
from oblivious.runtime.journal import Steps
from oblivious.runtime.secret import CopySeed, Seed
from proofs import kmv, one_copy
from robustify.core.certifier import Certifier
from robustify.core.query import Query
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.core.wrapper import Wrapper
from robustify.guarantee import Guarantee

__all__ = ["KeyedDistinct"]


@register
class KeyedDistinct(Wrapper):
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

    method, preference, usual_queries = "keyed", 10, 10**6
    _renews_copies = True

    def __init__(
        self,
        base: KMV,
        *,
        alpha: float,
        max_queries: int | None = None,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        start_exact: bool = False,
        seed: Seed = None,
    ) -> None:
        if not isinstance(base, KMV) or base.tail is None:
            raise TypeError(f"KeyedDistinct is proved only for a KMV, not {type(base).__name__}")
        super().__init__(
            base,
            copies=1,
            alpha=alpha,
            beta=beta,
            max_queries=max_queries,
            distinct_keys=distinct_keys,
            start_exact=start_exact,
            seed=seed,
        )

    @classmethod
    def fits(cls, request: Request) -> bool:
        return request.design.sketch_type() is KMV

    @classmethod
    def sizings(cls, request: Request) -> Iterator[Sizing]:
        count, accuracy = kmv.checkpoints(alpha=request.alpha)
        beta = request.certifier.spare()
        failure = one_copy.copy_failure(queries=count * request.queries, beta=beta)
        remark = "keyed: one secret hash is enough, as clear() draws a new one for each window"
        yield Sizing(request.design.sized(accuracy, failure), 1, remark=remark)

    def release(self, query: Query) -> float:
        return float(query.estimates(0, 1)[0])

    def _clearing(self) -> Steps:
        return *self._bank.clearing(), lambda: self._bank.restarting(0, self._seeds(1))

    def _seeds(self, copies: int) -> Sequence[CopySeed]:
        first = self._windows == 1
        return (self._keyring if first else self._keyring.branch("window", self._windows)).seeds(1)

    def certify(self, certifier: Certifier, queries: int, coverage: str) -> Guarantee:
        count, accuracy = kmv.checkpoints(alpha=self._alpha)
        return certifier.by_union(
            accuracy=accuracy,
            failure=lambda chance: one_copy.failure(queries=count * queries, copy_failure=chance),
            copy_failure=lambda beta: one_copy.copy_failure(queries=count * queries, beta=beta),
            limits=[coverage],
        )
