"""No protection, for a stream that needs none."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from oblivious import Base, register
from oblivious.runtime.secret import Seed
from robustify.core.certifier import Certifier
from robustify.core.query import Query
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.core.wrapper import Wrapper
from robustify.guarantee import Guarantee

__all__ = ["PlainSketch"]


@register
class PlainSketch(Wrapper):
    """One copy, with a wrapper's lock, budget and `guarantee`. It is *not* robust.

    It is the right choice when no update and no query, in its time or its key, depends on
    answers. The parameters are those of `OneCopyPerQuery`, and `max_queries` may be None.

    Examples
    --------
    >>> from oblivious import AMS
    >>> f2 = PlainSketch(AMS(width=1024, rows=9), alpha=0.2, max_queries=100)
    >>> f2.guarantee.certified, f2.guarantee.assumptions[0]
    (True, 'no update and no query, in its time or its key, depends on any answer')
    """

    method, preference, passes_points = "plain", 0, True
    usual_limits: ClassVar[Mapping[str, int]] = {"interruptions": 0}
    usual_queries = 10**6

    def __init__(
        self,
        base: Base,
        *,
        alpha: float,
        max_queries: int | None = None,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        start_exact: bool = False,
        seed: Seed = None,
    ) -> None:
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
        return request.interruptions == 0

    @classmethod
    def sizings(cls, request: Request) -> Iterator[Sizing]:
        remark = "plain: right only if nothing at all depends on an answer"
        yield Sizing(request.plain_design(), 1, remark=remark)

    def release(self, query: Query) -> float:
        return float(query.estimates(0, 1)[0])

    def certify(self, certifier: Certifier, queries: int, coverage: str) -> Guarantee:
        fixed = "no update and no query, in its time or its key, depends on any answer"
        return certifier.by_single_copies(queries, [fixed, coverage])
