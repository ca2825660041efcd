"""No sketch at all, for a stream with few keys."""

import math

from oblivious import Key
from oblivious.banks.table import FrequencyTable, table_bytes
from oblivious.exact import ExactTail, statistic_named
from oblivious.keys.census import Census
from oblivious.runtime.journal import Step
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.core.certifier import one_fingerprint_suffices
from robustify.core.wrapper import Wrapper
from robustify.guarantee import Guarantee

__all__ = ["ExactCounting"]


class ExactCounting(Wrapper[FrequencyTable]):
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

    def __init__(
        self,
        *,
        distinct_keys: int,
        statistic: str = "f2",
        alpha: float = 1e-15,
        beta: float = 0.01,
        seed: Seed = None,
    ) -> None:
        capacity = checks.count("distinct_keys", distinct_keys)
        words = _words(capacity, checks.fraction("beta", beta))
        super().__init__(None, alpha, beta, None, capacity, seed, tail=ExactTail(64 * words))
        self._statistic: str = statistic_named(statistic)
        self._bank = FrequencyTable(self._keyring.fingerprint, capacity=capacity, words=words)

    def _release(self, key: Key | None, changes: list[Step]) -> float:
        return float(self._bank.value(self._statistic))

    def _broken_assumption(self, census: Census) -> str | None:
        if self._bank.value("f0") > (self._certifier.key_limit or math.inf):
            return f"the table holds {self._too_many_keys()}"
        return super()._broken_assumption(census)

    def _certify(self, queries: int, coverage: str) -> Guarantee:
        return self._certifier.by_union(
            accuracy=self._alpha, failure=float, copy_failure=float, limits=[]
        )


def exact_bytes(distinct_keys: int, beta: float) -> int:
    return table_bytes(distinct_keys, _words(distinct_keys, beta))


def _words(distinct_keys: int, beta: float) -> int:
    return 1 if one_fingerprint_suffices(beta, distinct_keys) else 2
