"""Robustness against any adversary, by hiding the copies behind differential privacy."""

from oblivious import Base
from oblivious._secret import Seed
from proofs import _checks
from proofs.median import default_epsilon
from robustify._coins import Coins
from robustify._grid import Bounds, Grid
from robustify._private_median import PrivateMedian
from robustify._wrapper import Wrapper
from robustify.errors import OutOfBounds

__all__ = ["RobustMedian"]


class RobustMedian(Wrapper):
    """Answers with a differentially private median of all its copies.

    Each answer reveals little of any one copy's keys, so the copies needed grow as the square
    root of the queries. From Hassidim, Kaplan, Mansour, Matias and Stemmer, "Adversarially Robust
    Streaming Algorithms via Differential Privacy". The privacy is that of the keys: it does not
    protect the people in the data.

    Parameters
    ----------
    base
        A prototype, which is never updated, or a function from a seed to an estimator.
    copies
        With a hundred or so, this is hardly better than a rounded median. The advantage grows
        with the count.
    alpha
        The relative error allowed in an answer. Most copies must achieve it on a fixed stream.
    max_queries
        The number of queries.
    epsilon
        The privacy parameter of one answer. By default it is the least at which the noise itself
        is unlikely to spoil an answer.
    bounds
        The lowest and highest true value other than 0. An answer beyond them raises
        `OutOfBounds`. The default is `(1e-12, 1e38)`.
    beta
        The failure probability against which `guarantee` is judged.
    seed
        Fixes the secret, which otherwise comes from the operating system.

    Examples
    --------
    >>> from oblivious import AMS
    >>> f2 = RobustMedian(AMS(width=256), copies=501, alpha=0.2, max_queries=1000, seed=1)
    >>> f2.update_many(["a", "b"], [30, 40])
    >>> round(f2.estimate())
    2456
    """

    def __init__(
        self,
        base: Base,
        *,
        copies: int,
        alpha: float,
        max_queries: int,
        epsilon: float | None = None,
        bounds: Bounds | None = None,
        beta: float = 0.01,
        seed: Seed = None,
    ) -> None:
        max_queries = _checks.count("max_queries", max_queries)
        super().__init__(alpha=alpha, beta=beta, max_queries=max_queries, seed=seed)
        copies = _checks.count("copies", copies)
        grid = Grid(self._alpha, bounds)
        if epsilon is None:
            epsilon = default_epsilon(
                copies=copies, queries=max_queries, beta=beta, grid_size=grid.size
            )
        epsilon = _checks.positive("epsilon", epsilon)
        self._make_copies(base, self._keyring.seeds(copies))
        self._median = PrivateMedian(grid, epsilon, Coins(self._secret.child("coins")))

    @property
    def epsilon(self) -> float:
        return self._median.epsilon

    def _release(self) -> float:
        return self._median.draw(self._bank.estimates(0, self._bank.copies))

    def _out_of_bounds(self) -> OutOfBounds:
        return self._median.out_of_bounds()
