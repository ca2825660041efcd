"""The baseline: a fresh copy for every query."""

from collections.abc import Iterator

from oblivious import Base, register
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.core.certifier import Certifier
from robustify.core.query import Query
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.core.wrapper import Wrapper
from robustify.guarantee import Guarantee

__all__ = ["OneCopyPerQuery"]


@register
class OneCopyPerQuery(Wrapper):
    """Answers each query from a copy that no earlier answer came from.

    It withstands any adversary, in memory that grows linearly with the queries.

    Parameters
    ----------
    base
        A prototype, which is never updated, or a function from a seed to an estimator.
    max_queries
        The number of queries, and so of copies.
    alpha
        The relative error allowed in an answer. The base must achieve it on a fixed stream.
    beta
        The failure probability against which `guarantee` is judged.
    distinct_keys
        The most keys that will ever be seen, for the chance that two share a fingerprint. The
        default depends on `beta`, and `guarantee.assumptions` states it.
    start_exact
        Count exactly, and spend nothing, until a table would be larger than the copies.
    seed
        Fixes the secret, which otherwise comes from the operating system. It is for tests: a seed
        that is guessed, or used twice, voids the guarantee.

    Examples
    --------
    >>> from oblivious import AMS
    >>> f2 = OneCopyPerQuery(AMS(width=1024, rows=5), max_queries=10, alpha=0.2, seed=1)
    >>> f2.update("a", 3)
    >>> f2.estimate(), f2.budget.queries.left
    (9.0, 9)
    """

    method, preference, passes_points = "one-copy", 20, True

    def __init__(
        self,
        base: Base,
        *,
        max_queries: int,
        alpha: float,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        start_exact: bool = False,
        seed: Seed = None,
    ) -> None:
        max_queries = checks.count("max_queries", max_queries)
        super().__init__(
            base,
            copies=max_queries,
            alpha=alpha,
            beta=beta,
            max_queries=max_queries,
            distinct_keys=distinct_keys,
            start_exact=start_exact,
            seed=seed,
        )

    @classmethod
    def sizings(cls, request: Request) -> Iterator[Sizing]:
        yield Sizing(request.plain_design(), request.queries)

    def release(self, query: Query) -> float:
        query.retire(query.number + 1)
        return float(query.estimates(query.number, query.number + 1)[0])

    def certify(self, certifier: Certifier, queries: int, coverage: str) -> Guarantee:
        return certifier.by_single_copies(queries, [coverage])
