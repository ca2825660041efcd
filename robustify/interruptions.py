"""Robustness against an adversary who changes course a bounded number of times."""

from functools import partial

from oblivious import Base, Key
from oblivious.banks.bank import Bank
from oblivious.runtime.journal import Step, assign
from oblivious.runtime.secret import Seed
from proofs import interruptions as proof
from proofs.arithmetic import checks
from robustify.budget import Allowance
from robustify.core.wrapper import Wrapper
from robustify.guarantee import Guarantee

__all__ = ["RobustInterruptions"]


class RobustInterruptions(Wrapper[Bank]):
    """Answers from one copy while a second, hidden copy agrees with it.

    When they disagree it answers from the hidden one and retires the pair. An adversary who
    changes the rest of the stream at most `interruptions` times cannot use up the pairs. One who
    does so more often can cause a refusal, but not a wrong answer. This is Algorithm 2 of
    Shechner, Sadigurschi and Stemmer, "Relaxed Models for Adversarial Streaming", with the
    corrections in `proofs/interruptions.md`.

    Parameters
    ----------
    base
        A prototype, which is never updated, or a function from a seed to an estimator.
    interruptions
        How often the coming updates, the times of the queries or the keys asked may change in
        response to answers. There are `2 * (interruptions + 1)` copies.
    alpha
        The relative error allowed in an answer. The base must achieve about `alpha / 3`. The
        worst error is lopsided, so answers are centred by a factor of about `1 - alpha**2 / 2`.
    max_queries
        None for no limit.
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
    >>> f2 = RobustInterruptions(AMS(width=4096, rows=9), interruptions=8, alpha=0.2, seed=1)
    >>> f2.update_many(["a", "b"], [30, 40])
    >>> round(f2.estimate()), f2.copies
    (2455, 18)
    """

    _passes_points = True

    def __init__(
        self,
        base: Base,
        *,
        interruptions: int,
        alpha: float,
        max_queries: int | None = None,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(base, alpha, beta, max_queries, distinct_keys, seed)
        self._interruptions = checks.count("interruptions", interruptions, least=0)
        self._pairs = self._interruptions + 1
        self._thresholds = proof.thresholds(alpha=alpha)
        self._retired = 0
        self._bank = self._make_copies(base, self._keyring.seeds(2 * self._pairs))

    def _release(self, key: Key | None, changes: list[Step]) -> float:
        first = 2 * self._retired
        if key is None:  # Without the call to `read`, which would add 3%.
            pair = self._bank.estimates(first, first + 2)
        else:
            pair = self._bank.point_estimates(first, first + 2, key)
        values: list[float] = pair.tolist()
        answer, check = values
        agreement = self._thresholds.agreement
        if answer == check or (check != 0 and 1 / agreement <= answer / check <= agreement):
            return self._thresholds.scale * answer
        changes += assign(self, _retired=self._retired + 1), partial(self._bank.retire, first + 2)
        if self._retired + 1 == self._pairs:
            spent = (
                f"the last of {self._pairs:,} pair(s) of copies has disagreed: build the wrapper "
                f"with interruptions above {self._interruptions:,} or, if the stream did not adapt "
                "that often, with a more accurate base"
            )
            changes.append(assign(self, _spent=spent))
        return self._thresholds.scale * check

    def _certify(self, queries: int, coverage: str) -> Guarantee:
        allowed = self._interruptions
        return self._certifier.by_union(
            accuracy=self._thresholds.accuracy,
            failure=lambda chance: proof.failure(
                interruptions=allowed, queries=queries, copy_failure=chance
            ),
            copy_failure=lambda beta: proof.copy_failure(
                interruptions=allowed, queries=queries, beta=beta
            ),
            limits=[
                "answers change the coming updates, the times of the queries or the keys asked at "
                f"most {allowed:,} time(s); more can cause a refusal, but no wrong answer",
                coverage,
            ],
        )

    def _allowances(self) -> dict[str, Allowance]:
        return {"switches": Allowance(self._retired, self._pairs)}
