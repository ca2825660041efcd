"""A wrapper for a stream that sees its answers late, a batch of them at a time.

The proof. The queries of one batch, and the updates before them, are chosen from the answers of
earlier batches alone. Those came from other copies, so for this batch's copy the stream is fixed in
advance. Each of T answers is then wrong with probability at most δ, and beta ≤ T·δ.
"""

from collections.abc import Iterator
from typing import Any, ClassVar

from oblivious import Base, register
from proofs import one_copy
from robustify import Certifier, Guarantee, Query, Request, Sizing, Wrapper


@register
class CopyPerBatch(Wrapper):
    """One copy gives `batch` answers, and is then retired."""

    method = "per-batch"
    stored_options: ClassVar = {"batch": "batch"}
    stored_state: ClassVar = {"finished": "finished"}

    def __init__(self, base: Base, *, batch: int, max_queries: int, **usual: Any) -> None:
        if batch < 1:
            raise ValueError("batch must be at least 1")
        super().__init__(base, copies=-(-max_queries // batch), max_queries=max_queries, **usual)
        self.batch, self.finished = batch, 0

    def release(self, query: Query) -> float:
        if (query.number + 1) % self.batch == 0:
            query.set(finished=self.finished + 1)
            query.retire(self.finished + 1)
        return float(query.estimates(self.finished, self.finished + 1)[0])

    def certify(self, certifier: Certifier, queries: int, coverage: str) -> Guarantee:
        late = f"no answer is seen before all {self.batch:,} queries of its batch are asked"
        return certifier.by_union(
            accuracy=one_copy.accuracy(alpha=self.alpha),
            failure=lambda chance: one_copy.failure(queries=queries, copy_failure=chance),
            copy_failure=lambda beta: one_copy.copy_failure(queries=queries, beta=beta),
            limits=[coverage] if self.batch == 1 else [late, coverage],
        )

    @classmethod
    def sizings(cls, request: Request) -> Iterator[Sizing]:
        """A request can say that the stream never reacts, but not how late it does."""
        batch = request.queries if request.interruptions == 0 else 1
        yield Sizing(request.plain_design(), request.queries // batch, {"batch": batch})
