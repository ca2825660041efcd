"""The baseline: a fresh copy for every query."""

from oblivious import Base
from oblivious._secret import Seed
from proofs import _checks
from robustify._wrapper import Wrapper

__all__ = ["OneCopyPerQuery"]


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
    seed
        Fixes the secret, which otherwise comes from the operating system.

    Examples
    --------
    >>> from oblivious import AMS
    >>> f2 = OneCopyPerQuery(AMS(width=1024, rows=5), max_queries=10, alpha=0.2, seed=1)
    >>> f2.update("a", 3)
    >>> f2.estimate(), f2.budget.queries.left
    (9.0, 9)
    """

    def __init__(
        self, base: Base, *, max_queries: int, alpha: float, beta: float = 0.01, seed: Seed = None
    ) -> None:
        max_queries = _checks.count("max_queries", max_queries)
        super().__init__(alpha=alpha, beta=beta, max_queries=max_queries, seed=seed)
        self._make_copies(base, self._keyring.seeds(max_queries))

    def _release(self) -> float:
        copy = self._queries
        estimate = float(self._bank.estimates(copy, copy + 1)[0])
        self._bank.retire(copy + 1)
        return estimate
