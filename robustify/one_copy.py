"""The baseline: a fresh copy for every query."""

from functools import partial

from oblivious import Base, Key
from oblivious.banks.bank import Bank
from oblivious.runtime.journal import Step
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.core.wrapper import Wrapper, read
from robustify.guarantee import Guarantee

__all__ = ["OneCopyPerQuery"]


class OneCopyPerQuery(Wrapper[Bank]):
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

    _passes_points = True

    def __init__(
        self,
        base: Base,
        *,
        max_queries: int,
        alpha: float,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        seed: Seed = None,
    ) -> None:
        max_queries = checks.count("max_queries", max_queries)
        super().__init__(base, alpha, beta, max_queries, distinct_keys, seed)
        self._bank = self._make_copies(base, self._keyring.seeds(max_queries))

    def _release(self, key: Key | None, changes: list[Step]) -> float:
        copy = self._queries
        estimate = float(read(self._bank, copy, copy + 1, key)[0])
        changes.append(partial(self._bank.retire, copy + 1))
        return estimate

    def _certify(self, queries: int, coverage: str) -> Guarantee:
        return self._certifier.by_single_copies(queries, [coverage])
