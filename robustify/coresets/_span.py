"""The span of some rows, whatever the scales of the rows and of the columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from oblivious._jit import Floats
from robustify.coresets._directions import directions

# As parts of a row's length. The gap keeps a row that is outside from being lost in the next span.
TOLERANCE = 1e-11
_NOISE = 1e-12
ROUNDING = 5e-14  # More than this, though tolerated, is probably data.


@dataclass(frozen=True, eq=False)
class Span:
    unused: Floats
    """1 for each column that has only held zeros."""
    normals: Floats
    """Columns: the other directions in which the rows have nothing."""

    @property
    def is_everything(self) -> bool:
        return not (self.normals.size or self.unused.any())

    def excludes(self, rows: Floats, units: Floats) -> Any:
        unused = (rows[:, self.unused > 0] != 0).any(axis=1)
        return (self.distances(units) > TOLERANCE) | unused

    def distances(self, units: Floats) -> Any:
        return np.linalg.norm(units @ self.normals, axis=1)


def span_of(rows: Floats) -> tuple[Span, Floats]:
    """And columns that give coordinates in it, in which no direction is small."""
    units, _ = directions(rows)
    scales = np.abs(units).max(axis=0, initial=0)
    used = scales > 1e-280
    if not used.any():
        return Span(np.ones(len(used)), np.empty((len(used), 0))), np.empty((len(used), 0))
    scaled = units[:, used] / scales[used]
    _, values, axes = np.linalg.svd(np.linalg.qr(scaled, mode="r"))
    real = np.abs(scaled @ axes.T).max(axis=0) > _NOISE
    real[len(values) :] = False
    columns = np.zeros((len(used), len(axes)))
    columns[used] = axes.T / scales[used, None]
    span = Span((~used).astype(np.float64), columns[:, ~real])
    return span, columns[:, real] / np.maximum(values[real[: len(values)]], _NOISE)
