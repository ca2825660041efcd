"""Robustness against any adversary, by averaging the copies and adding a little noise."""

from dataclasses import asdict
from typing import ClassVar

from oblivious import Base, register
from oblivious.runtime.records import Fields, Record
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from proofs.noisy_mean import Rule
from robustify.core.certifier import Certifier
from robustify.core.query import Query
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.core.wrapper import Wrapper
from robustify.errors import OutOfBounds
from robustify.guarantee import Guarantee
from robustify.privacy.mean import PrivateMean, no_mean
from robustify.privacy.mean_certificate import certificate, chosen_rule
from robustify.privacy.mean_sizing import mean_sizings

__all__ = ["NoisyMean"]


@register
class NoisyMean(Wrapper):
    """Answers with the geometric mean of all its copies, times a small random factor.

    An adversary breaks a sketch by learning its secret hashes from the answers. Here one copy
    moves an answer far less than the noise does, so the answers teach little about it, and the
    copies needed grow only as the square root of the queries.

    The proof needs every copy to be accurate, so it suits a few dozen large copies that almost
    never miss. `plan` finds their shape. For a base that misses often, use `RobustMedian`.

    Answers jitter by about `alpha / 7`, and at `alpha=0.2` are nearly 2% low on average: that
    puts them in the middle of the allowed range, as a ratio. The noise hides the sketch's secrets,
    and does not protect the people in the data.

    Parameters
    ----------
    base
        A prototype, which is never updated, or a function from a seed to an estimator. Its true
        value must never be negative.
    copies
        All take every update, and all are read at every query. If they are too few,
        `guarantee.reason` says how many would do.
    alpha
        The relative error allowed in an answer.
    max_queries
        The number of queries. `clear` does not restore them.
    copy_accuracy
        The part of `alpha` that is left to a copy's own error. The noise takes the rest. The
        default is the one that gives the best guarantee or, if none gives any, about half.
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
    >>> from oblivious import KMV
    >>> users = NoisyMean(KMV(size=8192), copies=15, alpha=0.2, max_queries=100, seed=1)
    >>> users.update_many(range(50_000))
    >>> round(users.estimate(), -3), users.guarantee.certified
    (51000.0, True)
    """

    method, preference, passes_points = "noisy-mean", 45, True
    stored_options: ClassVar[Fields] = {"copies": "copies"}

    def __init__(
        self,
        base: Base,
        *,
        copies: int,
        alpha: float,
        max_queries: int,
        copy_accuracy: float | None = None,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        start_exact: bool = False,
        seed: Seed = None,
    ) -> None:
        max_queries = checks.count("max_queries", max_queries)
        super().__init__(
            base,
            copies=copies,
            alpha=alpha,
            beta=beta,
            max_queries=max_queries,
            distinct_keys=distinct_keys,
            start_exact=start_exact,
            seed=seed,
        )
        self._mean = PrivateMean(
            chosen_rule(self._certifier, copy_accuracy, copies=self.copies, queries=max_queries)
        )

    @property
    def copy_accuracy(self) -> float:
        """The relative error that the proof allows each copy."""
        return self._mean.rule.accuracy

    @classmethod
    def sizings(cls, request: Request) -> list[Sizing]:
        return mean_sizings(request)

    def release(self, query: Query) -> float:
        return self._mean.draw(query.estimates(0, self.copies), query.coins)

    def certify(self, certifier: Certifier, queries: int, coverage: str) -> Guarantee:
        return certificate(
            certifier, self._mean.rule, copies=self.copies, queries=queries, limits=[coverage]
        )

    def to_record(self) -> Record:
        # The constants themselves, since a later release may choose them differently.
        return super().to_record() | {"mean": asdict(self._mean.rule)}

    def _resume(self, record: Record) -> None:
        super()._resume(record)
        self._mean = PrivateMean(Rule(**record["mean"] | {"alpha": self._alpha}))

    def _out_of_bounds(self) -> OutOfBounds:
        return no_mean()
