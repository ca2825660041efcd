"""A point that is deep inside the data, with a proof of how deep."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from oblivious import register
from oblivious.runtime.jit import Floats
from oblivious.runtime.records import private
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify.sampling._reservoir import DEFAULT_LENGTH
from robustify.sampling._set_systems import Halfspaces
from robustify.sampling._summary import Summary
from robustify.sampling._universe import UniverseLike, as_universe

_MOST_DIMENSIONS = 6
_DIRECTIONS_PER_AXIS = 48
_SHUFFLES = 60
# Far above the rounding error of a determinant of so few unit vectors.
_SURELY_NOT_ZERO = 1e-10


@dataclass(frozen=True, eq=False)
class Centre:
    point: Floats
    depth: float
    """Every closed halfspace with the point in it has at least this share of the stream."""


@register
class CentrePoint(Summary):
    """A median in `dim` dimensions, at most six. The parameters are those of `Quantiles`.

    Some point always has a depth of `1 / (dim + 1)`. The depth that is proved here comes near to
    that, less `alpha`, unless the points lie in a slanted line or plane, where it may be 0.

    Examples
    --------
    >>> cloud = CentrePoint(alpha=0.05, dim=2, seed=1)
    >>> cloud.update_many(np.random.default_rng(1).normal(10, 1, size=(3000, 2)))
    >>> centre = cloud.centre()
    >>> centre.point.round(), centre.depth > 0.3
    (array([10., 10.]), True)
    """

    _stored = private("whole")

    def __init__(
        self,
        alpha: float,
        *,
        dim: int,
        beta: float = 0.01,
        universe: UniverseLike = "float64",
        length: int = DEFAULT_LENGTH,
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        dim = checks.count("dim", dim, most=_MOST_DIMENSIONS)
        super().__init__(Halfspaces(universe, dim=dim), alpha, beta, length, skip_missing, seed)
        self._whole = as_universe(universe).whole

    def centre(self) -> Centre:
        if self._whole and max(-int(self._values().min()), int(self._values().max())) > 2**53:
            raise ValueError("a centre is found in floats, which cannot hold integers this large")
        points = self._values().astype(float)
        # These coins only steer a search. What it finds is checked, so they need not be secret.
        coins = np.random.default_rng(0)
        candidates = [np.quantile(points, 0.5, axis=0, method="lower"), _deep_point(points, coins)]
        depths = [_proved_depth(points, candidate, coins) for candidate in candidates]
        slack = 0 if len(points) == self.count else self._alpha
        best = int(np.argmax(depths))
        return Centre(candidates[best], max(depths[best] / len(points) - slack, 0.0))


def _deep_point(points: Floats, coins: np.random.Generator) -> Floats:
    """The deepest, as far as many directions can tell."""
    from scipy.optimize import linprog

    middle = np.quantile(points, 0.5, axis=0, method="lower")
    offsets = points / 2 - middle / 2
    scales = np.quantile(np.abs(offsets), 0.75, axis=0)
    with np.errstate(over="ignore"):
        scaled = np.clip(offsets[:20_000] / np.where(scales > 0, scales, 1), -1e6, 1e6)
    dim = points.shape[1]
    # Directions across a thin cloud matter most, and normals of the data's own planes are such.
    corners = scaled[coins.integers(len(scaled), size=(_DIRECTIONS_PER_AXIS * dim, dim))]
    normals = np.linalg.svd(corners - corners[:, :1])[2][:, -1]
    directions = np.vstack([normals, -normals, np.eye(dim), -np.eye(dim)])
    heights = np.sort(directions @ scaled.T, axis=1)
    with_margin = np.column_stack([directions, np.ones(len(directions))])
    best, low, high = np.zeros(dim), 0, len(scaled) // 2 + 1
    while high - low > 1:
        depth = (low + high) // 2
        found = linprog([*[0] * dim, -1], with_margin, heights[:, -depth], bounds=(None, None))
        if found.status == 0 and found.x[-1] >= 0:
            best, low = found.x[:-1], depth
        else:
            high = depth
    point: Floats = middle + best * scales * 2
    return point


def _proved_depth(points: Floats, centre: Floats, coins: np.random.Generator) -> int:
    """Counts disjoint sets of points with `centre` in their hull. A halfspace meets each."""
    with np.errstate(over="ignore"):
        offsets = points - centre
    offsets = offsets[np.isfinite(offsets).all(axis=1)][:, (points != centre).any(axis=0)]
    left = offsets[offsets.any(axis=1)]
    depth, dim = len(offsets) - len(left), offsets.shape[1]
    if not len(left):
        return depth
    if dim == 1:
        return depth + int(min((left < 0).sum(), (left > 0).sum()))
    # Scaling an axis or a point by a positive number changes no answer.
    left = left / np.abs(left).max(axis=0)
    left = left[np.abs(left).max(axis=1) > 1e-280]
    left = left / np.abs(left).max(axis=1, keepdims=True)
    for _ in range(_SHUFFLES * 2**dim // 4):
        left = coins.permutation(left)
        count = len(left) // (dim + 1)
        simplices = left[: count * (dim + 1)].reshape(count, dim + 1, dim)
        surround = _surround_the_origin(simplices)
        depth += int(surround.sum())
        left = np.vstack([simplices[~surround].reshape(-1, dim), left[count * (dim + 1) :]])
    return depth


def _surround_the_origin(simplices: Floats) -> Any:
    """By Cramer's rule, the origin is inside if the signed minors agree."""
    corners = range(simplices.shape[1])
    minors = np.array([(-1) ** c * np.linalg.det(np.delete(simplices, c, axis=1)) for c in corners])
    return (minors > _SURELY_NOT_ZERO).all(axis=0) | (minors < -_SURELY_NOT_ZERO).all(axis=0)
