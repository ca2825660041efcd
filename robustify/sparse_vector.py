"""Robustness for a statistic that seldom moves, in copies that grow as the root of its flips."""

import numpy as np

from oblivious import Base, Key
from oblivious.runtime.jit import Floats
from oblivious.runtime.journal import Step, assign
from oblivious.runtime.secret import Seed
from proofs import sparse_vector, switching
from proofs.arithmetic import checks
from robustify.budget import Allowance
from robustify.core.coins import Coins
from robustify.guarantee import Guarantee
from robustify.privacy.grid import Bounds, Grid
from robustify.privacy.median import PLANNED_QUERIES, PrivateWrapper
from robustify.switching import flip_limit

__all__ = ["SparseVectorMedian"]


class SparseVectorMedian(PrivateWrapper):
    """Repeats its last answer until about half the copies have moved away, then draws a new one.

    The test is noisy, so that a query at which the answer stays put costs no privacy (the sparse
    vector technique). The new answer is drawn as in `RobustMedian`. From Hassidim, Kaplan,
    Mansour, Matias and Stemmer, "Adversarially Robust Streaming Algorithms via Differential
    Privacy".

    Parameters
    ----------
    base
        A prototype, which is never updated, or a function from a seed to an estimator.
    copies
        All are read at every query.
    alpha
        The relative error allowed in an answer. Most copies must achieve about `alpha / 4`.
    flips
        How often the true value may change by more than `flip_factor`. The answer can be drawn
        `flips + 2` times.
    flip_factor
        Below `1 + alpha`, and by default `1 + alpha / 8`. A larger one needs more accurate copies.
    max_queries
        None for no limit. The noise is then chosen for a million.
    epsilon
        The privacy parameter of one draw, to which the noise of the test is scaled. The default
        is chosen as for `RobustMedian`.
    grid_ratio
        The default is `1 + alpha / 16`.
    bounds, beta, distinct_keys, seed
        As for `RobustMedian`.

    Examples
    --------
    >>> from oblivious import AMS
    >>> f2 = SparseVectorMedian(AMS(width=4096), copies=301, alpha=0.2, flips=10, seed=1)
    >>> for weight in (100, 1, 99):
    ...     f2.update("a", weight)
    ...     print(round(f2.estimate(), -2), f2.budget.switches.spent)
    9900.0 1
    9900.0 1
    40000.0 2
    """

    def __init__(
        self,
        base: Base,
        *,
        copies: int,
        alpha: float,
        flips: int,
        flip_factor: float | None = None,
        max_queries: int | None = None,
        epsilon: float | None = None,
        bounds: Bounds | None = None,
        grid_ratio: float | None = None,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(base, alpha, beta, max_queries, distinct_keys, seed)
        copies = checks.count("copies", copies)
        self._flips = checks.count("flips", flips, least=0)
        self._flip_factor = switching.thresholds(alpha=alpha, flip_factor=flip_factor).flip_factor
        grid = Grid(self._alpha, bounds, 1 + self._alpha / 16 if grid_ratio is None else grid_ratio)
        self._thresholds = sparse_vector.thresholds(
            alpha=alpha, grid_ratio=grid.ratio, flip_factor=flip_factor
        )
        self._bank = self._make_copies(base, self._keyring.seeds(copies))
        planned = self._max_queries or PLANNED_QUERIES
        rounding = sparse_vector.rounding_failure(flips=flips, queries=planned, grid_size=grid.size)
        chance, target = self._certifier.calibration(self._thresholds.accuracy, rounding)
        self._noise = sparse_vector.noise(
            copies=copies,
            flips=flips,
            queries=planned,
            beta=target,
            grid_size=grid.size,
            copy_failure=chance,
            epsilon=epsilon,
        )
        self._prepare_draws(grid, self._noise.epsilon)
        self._rounds = sparse_vector.rounds(flips=flips)
        self._held, self._draws, self._threshold = 0.0, 0, self._noisy_threshold(self._coins)

    def _release(self, key: Key | None, changes: list[Step]) -> float:
        estimates = self._bank.estimates(0, self._bank.copies)
        coins = self._next_coins()
        noise = coins.expovariate(1 / self._noise.count_scale)
        if self._dissent(estimates) - len(estimates) / 2 < self._threshold - noise:
            return self._held
        held, threshold = self._median.draw(estimates, coins), self._noisy_threshold(coins)
        changes.append(assign(self, _held=held, _threshold=threshold, _draws=self._draws + 1))
        if self._draws + 1 == self._rounds:
            spent = (
                f"the answer has been drawn {self._rounds:,} times: build the wrapper with "
                f"flips above {self._flips:,}"
            )
            changes.append(assign(self, _spent=spent))
        return held

    def _dissent(self, estimates: Floats) -> int:
        """The copies that have moved away from the held answer, on the side where more have."""
        tolerance = self._thresholds.tolerance
        below = len(estimates) - np.count_nonzero(estimates >= self._held / (1 + tolerance))
        return int(max(below, np.count_nonzero(estimates > self._held / (1 - tolerance))))

    def _noisy_threshold(self, coins: Coins) -> float:
        return coins.expovariate(1 / self._noise.threshold_scale)

    def _certify(self, queries: int, coverage: str) -> Guarantee:
        flips, size = self._flips, self._median.grid.size
        planned = self._max_queries or max(queries, PLANNED_QUERIES)
        outlasts = self._max_queries is not None and queries <= self._rounds
        limits = [] if outlasts else [flip_limit(flips, self._flip_factor)]
        return self._certifier.by_privacy(
            accuracy=self._thresholds.accuracy,
            epsilon=self.epsilon,
            rounding=sparse_vector.rounding_failure(flips=flips, queries=queries, grid_size=size),
            failure=lambda chance: sparse_vector.failure(
                copies=self.copies,
                flips=flips,
                queries=queries,
                copy_failure=chance,
                grid_size=size,
                noise=self._noise,
            ),
            copies=lambda chance, beta: sparse_vector.copies(
                flips=flips,
                queries=planned,
                beta=beta,
                copy_failure=chance,
                grid_size=size,
            ),
            limits=[*limits, coverage, self._median.grid.assumption],
            supposed_queries=None if self._max_queries else planned,
        )

    def _allowances(self) -> dict[str, Allowance]:
        return {"switches": Allowance(self._draws, self._rounds)}
