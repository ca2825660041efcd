"""k-means on the sample, with shares and a cost that carry over to the stream."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from oblivious import register
from oblivious.runtime.jit import Floats
from oblivious.runtime.records import Record
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.sampling._reservoir import DEFAULT_LENGTH
from robustify.sampling._set_systems import OverUniverse
from robustify.sampling._summary import Summary
from robustify.sampling._universe import UniverseLike


@register
class Cells(OverUniverse):
    """For every list of centres: the points nearest to each, and the cost."""

    def __init__(self, universe: UniverseLike, dim: int, clusters: int) -> None:
        super().__init__(universe, checks.count("dim", dim))
        self._clusters = checks.count("clusters", clusters)

    def to_record(self) -> Record:
        return super().to_record() | {"clusters": self._clusters}

    def log_size(self, length: int) -> float:
        coordinates = self._clusters * (self._dim or 1)
        return math.log(self._clusters + 1) + coordinates * math.log(self._universe.size)


@dataclass(frozen=True, eq=False)
class Clusters:
    centres: Floats
    """One a row, each a point of the universe."""
    shares: Floats
    """Of the stream, nearest to each centre: within `alpha`."""
    cost: float
    """The mean squared distance to a centre: within `alpha` times the universe's greatest."""


@register
class Clustering(Summary):
    """k-means with so many `clusters`, in `dim` dimensions. Other parameters: see `Quantiles`.

    The shares and the cost are right for all centres at once, so centres that are good for the
    sample are good for the stream. Finding the best is hard, and is left to scikit-learn's search.
    The cost's error is relative to the `universe`, so state one that fits the data closely.

    Examples
    --------
    >>> towns = Clustering(alpha=0.1, dim=2, clusters=2, universe=range(1000))
    >>> towns.update_many([[9, 10], [11, 10], [10, 10], [500, 700]])
    >>> found = towns.clusters()
    >>> found.centres.tolist(), found.shares.tolist()
    ([[10.0, 10.0], [500.0, 700.0]], [0.75, 0.25])
    """

    def __init__(
        self,
        alpha: float,
        *,
        dim: int,
        clusters: int,
        beta: float = 0.01,
        universe: UniverseLike = "float64",
        length: int = DEFAULT_LENGTH,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        super().__init__(Cells(universe, dim, clusters), alpha, beta, length, skip_missing, seed)

    def clusters(self) -> Clusters:
        """In the order of their centres. There are fewer if there are fewer distinct points."""
        from scipy.spatial.distance import cdist
        from sklearn.cluster import KMeans

        cells: Any = self._reservoir._ranges
        values, universe = self._values(), cells._universe
        if max(-int(values.min()), int(values.max())) > (2**53 if universe.whole else 1e150):
            raise ValueError("clusters are found in floats, which these values are too large for")
        points = values.astype(float)
        search = KMeans(min(cells._clusters, len(points)), n_init=4, random_state=0)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Number of distinct clusters")
            centres: Any = search.fit(points).cluster_centers_
        centres = np.rint(centres) if universe.whole else centres
        centres = np.unique(np.clip(centres, float(universe.low), float(universe.high)), axis=0)
        distances = cdist(points, centres, "sqeuclidean")
        counts = np.bincount(distances.argmin(axis=1), minlength=len(centres))
        return Clusters(centres, counts / len(points), float(distances.min(axis=1).mean()))
