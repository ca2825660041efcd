"""Robustness for a statistic that seldom moves, in copies that grow as the root of its flips."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import ClassVar

import numpy as np

from oblivious import Base, register
from oblivious.runtime.jit import Floats
from oblivious.runtime.records import Record, private
from oblivious.runtime.secret import Seed
from proofs import flips as flip_counts
from proofs import sparse_vector, switching
from proofs.arithmetic import checks
from robustify.budget import Allowance
from robustify.core.certifier import Certifier
from robustify.core.coins import Coins
from robustify.core.query import Query
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.guarantee import Guarantee
from robustify.privacy.grid import Bounds, Grid
from robustify.privacy.median import PLANNED_QUERIES, PrivateWrapper
from robustify.privacy.sizing import Setting, finalists
from robustify.switching import flip_limit

__all__ = ["SparseVectorMedian"]


@register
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
    bounds, beta, distinct_keys, start_exact, seed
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

    method, preference = "sparse-vector", 60
    usual_limits: ClassVar[Mapping[str, int]] = {"flips": 200}
    stored_options = PrivateWrapper.stored_options | private("flips flip_factor")
    stored_state = private("held draws threshold")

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
        start_exact: bool = False,
        seed: Seed = None,
    ) -> None:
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
        copies = self.copies
        self._flips = checks.count("flips", flips, least=0)
        self._flip_factor = switching.thresholds(alpha=alpha, flip_factor=flip_factor).flip_factor
        grid = Grid(self._alpha, bounds, 1 + self._alpha / 16 if grid_ratio is None else grid_ratio)
        self._thresholds = sparse_vector.thresholds(
            alpha=alpha, grid_ratio=grid.ratio, flip_factor=flip_factor
        )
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
        coins = self._coins_from(0)
        self._held, self._draws, self._threshold = 0.0, 0, self._noisy_threshold(coins)
        self._skip_coins(coins.draws)

    @classmethod
    def fits(cls, request: Request) -> bool:
        return request.flips is not None or request.insert_only

    @classmethod
    def sizings(cls, request: Request) -> Iterator[Sizing]:
        alpha, queries = request.alpha, request.queries
        factor = switching.thresholds(alpha=alpha, flip_factor=request.flip_factor).flip_factor
        count = min(queries - 1, queries if request.flips is None else request.flips)
        if request.insert_only and (growth := request.design.growth_range):
            count = min(
                count, flip_counts.monotone(lowest=growth[0], highest=growth[1], factor=factor)
            )

        def on(grid: Grid) -> Setting:
            size = grid.size
            rounding = sparse_vector.rounding_failure(flips=count, queries=queries, grid_size=size)
            beta = request.certifier.spare(rounding)
            limits = sparse_vector.thresholds(
                alpha=alpha, grid_ratio=grid.ratio, flip_factor=factor
            )
            leak = sparse_vector.balanced_leak(count, queries, beta, size)
            return Setting(
                grid,
                limits.accuracy,
                beta,
                lambda _design, _copies: leak,
                lambda _, p: sparse_vector.copies(
                    flips=count, queries=queries, beta=beta, copy_failure=p, grid_size=size
                ),
            )

        remark = (
            None if request.flips is None else f"flips: changes by more than a factor of {factor:g}"
        )
        for sizing in finalists(request, on, {"flips": count, "flip_factor": factor}):
            yield replace(sizing, remark=remark)

    def release(self, query: Query) -> float:
        estimates = query.estimates(0, self.copies)
        coins = query.coins
        noise = coins.expovariate(1 / self._noise.count_scale)
        if self._dissent(estimates) - len(estimates) / 2 < self._threshold - noise:
            return self._held
        held, threshold = self._median.draw(estimates, coins), self._noisy_threshold(coins)
        query.set(_held=held, _threshold=threshold, _draws=self._draws + 1)
        if self._draws + 1 == self._rounds:
            query.exhaust(
                f"the answer has been drawn {self._rounds:,} times: build the wrapper with "
                f"flips above {self._flips:,}"
            )
        return held

    def to_record(self) -> Record:
        return super().to_record() | {"noise": asdict(self._noise)}

    def _resume(self, record: Record) -> None:
        super()._resume(record)
        self._noise = sparse_vector.Noise(**record["noise"])

    def _dissent(self, estimates: Floats) -> int:
        """The copies that have moved away from the held answer, on the side where more have."""
        tolerance = self._thresholds.tolerance
        below = len(estimates) - np.count_nonzero(estimates >= self._held / (1 + tolerance))
        return int(max(below, np.count_nonzero(estimates > self._held / (1 - tolerance))))

    def _noisy_threshold(self, coins: Coins) -> float:
        return coins.expovariate(1 / self._noise.threshold_scale)

    def certify(self, certifier: Certifier, queries: int, coverage: str) -> Guarantee:
        flips, size = self._flips, self._median.grid.size
        planned = self._max_queries or max(queries, PLANNED_QUERIES)
        outlasts = self._max_queries is not None and queries <= self._rounds
        limits = [] if outlasts else [flip_limit(flips, self._flip_factor)]
        return certifier.by_privacy(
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

    def allowances(self) -> dict[str, Allowance]:
        return {"switches": Allowance(self._draws, self._rounds)}
