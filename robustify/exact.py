"""No sketch at all, for a stream with few keys."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

from oblivious import register
from oblivious.banks.table import STATISTICS, FrequencyTable, table_bytes
from oblivious.exact import ExactTail, statistic_named
from oblivious.keys.census import Census
from oblivious.runtime.records import private
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.core.certifier import Certifier, one_fingerprint_suffices
from robustify.core.query import Query
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.core.wrapper import Wrapper
from robustify.guarantee import Guarantee

__all__ = ["ExactCounting"]


@register
class ExactCounting(Wrapper):
    """The statistic from a table of fingerprints and frequencies, at about 18 bytes a key.

    It withstands any adversary and any number of queries.

    Parameters
    ----------
    distinct_keys
        The table is made for so many, and grows if there are more. Where so many could collide
        in 64 bits, fingerprints have 128, and a key takes 27 bytes.
    statistic
        `"f2"`, `"f0"` or `"l1"`.
    alpha
        Only reported. The one error is that of rounding to a float.
    beta, seed
        As for `OneCopyPerQuery`.

    Examples
    --------
    >>> f2 = ExactCounting(distinct_keys=1000)
    >>> f2.update_many(["a", "b", "a"])
    >>> f2.estimate(), f2.guarantee.certified
    (5.0, True)
    """

    method, preference, usual_queries = "exact", 1000, 10**6
    usual_limits: ClassVar[Mapping[str, int]] = {
        "distinct_keys": 4096
    }  # The table grows from there.
    stored_options = private("statistic")

    def __init__(
        self,
        *,
        distinct_keys: int,
        statistic: str = "f2",
        alpha: float = 1e-15,
        beta: float = 0.01,
        seed: Seed = None,
    ) -> None:
        self._capacity = checks.count("distinct_keys", distinct_keys)
        self._words = _words(self._capacity, checks.fraction("beta", beta))
        if (statistic := statistic_named(statistic)) not in STATISTICS:
            raise ValueError(f"the table counts only {', '.join(STATISTICS)}, not {statistic!r}")
        self._counted = statistic
        super().__init__(
            None, copies=1, alpha=alpha, beta=beta, distinct_keys=distinct_keys, seed=seed
        )
        self._statistic = statistic

    @classmethod
    def fits(cls, request: Request) -> bool:
        return request.distinct_keys is not None and request.design.statistic in STATISTICS

    @classmethod
    def sizings(cls, request: Request) -> Iterator[Sizing]:
        keys, beta = request.distinct_keys or 1, request.beta
        options = {"distinct_keys": keys, "statistic": request.design.statistic}
        options |= {"alpha": request.alpha, "beta": beta}
        yield Sizing(None, 1, options, extra_bytes=exact_bytes(keys, beta))

    def release(self, query: Query) -> float:
        return float(query.estimates(0, 1)[0])

    def _tail(self, base: object) -> ExactTail:
        return ExactTail(64 * self._words)

    def _make_bank(self, base: object, copies: int, *, insert_only: bool) -> FrequencyTable:
        secrets = [self._keyring.fingerprint.child("word", i) for i in range(self._words)]
        self._table = FrequencyTable(secrets, self._counted, capacity=self._capacity)
        return self._table

    def _broken_assumption(self, census: Census) -> str | None:
        if self._table.value("f0") > (self._certifier.key_limit or math.inf):
            return f"the table holds {self._too_many_keys()}"
        return super()._broken_assumption(census)

    def certify(self, certifier: Certifier, queries: int, coverage: str) -> Guarantee:
        return certifier.by_union(
            accuracy=self._alpha, failure=float, copy_failure=float, limits=[]
        )


def exact_bytes(distinct_keys: int, beta: float) -> int:
    return table_bytes(distinct_keys, _words(distinct_keys, beta))


def _words(distinct_keys: int, beta: float) -> int:
    return 1 if one_fingerprint_suffices(beta, distinct_keys) else 2
