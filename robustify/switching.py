"""Robustness for a statistic that changes by much only a bounded number of times."""

import math

from oblivious import Base
from oblivious._secret import Seed
from proofs import _checks
from proofs.switching import thresholds
from robustify._wrapper import Wrapper
from robustify.budget import Allowance

__all__ = ["SketchSwitching"]


class SketchSwitching(Wrapper):
    """Repeats its last answer until the active copy has moved away, then switches copies.

    A copy reveals one estimate and is retired, so the copies bound the number of times that the
    answer can change. From Ben-Eliezer, Jayaram, Woodruff and Yogev, "A Framework for
    Adversarially Robust Streaming Algorithms".

    Parameters
    ----------
    base
        A prototype, which is never updated, or a function from a seed to an estimator.
    copies
        One for each change of the answer.
    alpha
        The relative error allowed in an answer. The base must achieve about `alpha / 4`.
    max_queries
        None for no limit.
    insert_only
        Refuse deletions, and restart each retired copy under a new key. A ring of
        `proofs.switching.thresholds(alpha=alpha).ring_copies` then never runs out. This is sound
        for a statistic that never falls and whose square root is subadditive, such as F0 or F2.
    beta
        The failure probability against which `guarantee` is judged.
    seed
        Fixes the secret, which otherwise comes from the operating system.

    Examples
    --------
    >>> from oblivious import AMS
    >>> f2 = SketchSwitching(AMS(width=4096, rows=5), copies=20, alpha=0.2, seed=1)
    >>> for weight in (100, 1, 99):
    ...     f2.update("a", weight)
    ...     print(f2.estimate())
    10000.0
    10000.0
    40000.0
    """

    def __init__(
        self,
        base: Base,
        *,
        copies: int,
        alpha: float,
        max_queries: int | None = None,
        insert_only: bool = False,
        beta: float = 0.01,
        seed: Seed = None,
    ) -> None:
        super().__init__(alpha=alpha, beta=beta, max_queries=max_queries, seed=seed)
        copies = _checks.count("copies", copies)
        self._thresholds = thresholds(alpha=alpha)
        self._ring = bool(insert_only)
        self._held = 0.0
        self._switches = 0
        self._held_at_restart = [0.0] * copies
        self._make_copies(base, self._keyring.seeds(copies), insert_only=self._ring)

    def _release(self) -> float:
        active = self._switches % self._bank.copies
        estimate = float(self._bank.estimates(active, active + 1)[0])
        drift = abs(self._held - estimate)
        if math.isfinite(estimate) and drift <= self._thresholds.tolerance * abs(estimate):
            return self._held
        self._held = estimate
        self._switches += 1
        if self._ring:
            self._restart(active)
        else:
            self._retire(active)
        return estimate

    def _retire(self, copy: int) -> None:
        self._bank.retire(copy + 1)
        if self._switches == self.copies:
            self._spent = (
                f"the answer has changed {self._switches:,} time(s), once for each copy: build the "
                "wrapper with more copies or, if nothing is ever deleted, with insert_only=True"
            )

    def _restart(self, copy: int) -> None:
        self._bank.restart(copy, self._keyring.branch("restart", self._switches).seeds(1))
        self._held_at_restart[copy] = self._held
        # The next copy has missed the stream before its restart, which must be negligible by now.
        missed = self._held_at_restart[self._switches % self.copies]
        if not missed * self._thresholds.ring_growth <= self._held:
            self._spent = (
                f"the ring of {self.copies:,} copies came round too soon: build the wrapper with "
                f"copies={self._thresholds.ring_copies:,} or more, and a base that is accurate "
                f"to {self._thresholds.accuracy:.3g}"
            )

    def _allowances(self) -> dict[str, Allowance]:
        if not self._ring:
            return {"switches": Allowance(self._switches, self.copies)}
        return {"switches": Allowance(self._switches)}
