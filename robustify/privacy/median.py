"""A differentially private median of the copies' estimates, over a grid."""

from typing import ClassVar

import numpy as np

from oblivious.runtime.jit import Floats, Integers, kernel
from oblivious.runtime.records import Fields
from robustify.core.coins import Coins
from robustify.core.wrapper import Wrapper
from robustify.errors import OutOfBounds
from robustify.privacy.grid import Grid
from robustify.privacy.mechanisms import exponential_over_runs as _mechanism

# Without max_queries, the default epsilon is chosen for this many.
PLANNED_QUERIES = 10**6


class PrivateWrapper(Wrapper):
    """A wrapper whose answers are private medians."""

    stored_options: ClassVar[Fields] = {
        "copies": "copies",
        "epsilon": "epsilon",
        "bounds": "_median.grid.bounds",
        "grid_ratio": "_median.grid.ratio",
    }

    def _prepare_draws(self, grid: Grid, epsilon: float) -> None:
        self._median = PrivateMedian(grid, epsilon)
        low, high = (1 - self._alpha) * grid.bounds[0], (1 + self._alpha) * grid.bounds[1]
        self._expected = low, min(high, self._expected[1])

    @property
    def epsilon(self) -> float:
        return self._median.epsilon

    def _refutation(self, answer: float) -> str | None:
        low, high = self._median.grid.bounds
        if answer == 0:
            return None
        if (1 - self._alpha) * low <= answer <= (1 + self._alpha) * high:
            return super()._refutation(answer)
        return f"an answer has shown the true value to be outside bounds=({low:g}, {high:g})"

    def _out_of_bounds(self) -> OutOfBounds:
        low, high = self._median.grid.bounds
        return OutOfBounds(
            f"the answer is at the edge of the grid, so the true value may lie outside "
            f"bounds=({low:g}, {high:g}): build the wrapper with wider bounds"
        )


class PrivateMedian:
    """Draws point x with probability proportional to exp(epsilon * u(x) / 2).

    u(x) is minus the larger of the number of copies below x and the number above it.
    """

    def __init__(self, grid: Grid, epsilon: float) -> None:
        self.grid = grid
        self.epsilon = epsilon
        _mechanism()  # So that the first query does not wait for it.

    def draw(self, estimates: Floats, coins: Coins) -> float:
        """The value of the point drawn, or NaN if that is an edge."""
        # The mechanism's time grows with its candidates. Each run of points with one score is a
        # single candidate, weighted by its length, which leaves the distribution as it is.
        starts, lengths, scores = _runs(self.grid.points(estimates), self.grid.size).tolist()
        run = _mechanism()(
            epsilon=self.epsilon,
            sensitivity=1,
            utility=scores,
            measure=lengths,
            monotonic=False,
            random_state=coins,
        ).randomise()
        offset = coins.randrange(lengths[run]) if lengths[run] > 1 else 0
        return self.grid.value(starts[run] + offset)


@kernel
def _runs(points: Integers, size: int) -> Integers:
    """Three rows: the start, the length and the score of each run."""
    copies, least, most = len(points), size, 0
    for point in points:
        least, most = min(least, point), max(most, point)
    # One empty point on each side stands for all the points on that side.
    first, last = max(least - 1, 0), min(most + 1, size - 1)
    counts = np.zeros(last - first + 1, np.int64)
    for point in points:
        counts[point - first] += 1
    runs = np.empty((3, len(counts)), np.int64)
    found = below = 0
    for i in range(len(counts)):
        count = int(counts[i])
        score = -max(below, copies - below - count)
        below += count
        if found == 0 or score != runs[2, found - 1]:
            runs[0, found], runs[2, found] = first + i if found else 0, score
            found += 1
    for run in range(found):
        runs[1, run] = (runs[0, run + 1] if run + 1 < found else size) - runs[0, run]
    return runs[:, :found]
