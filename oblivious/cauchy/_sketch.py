"""One Cauchy sketch."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from oblivious.cauchy._shape import CauchyShape
from oblivious.registry import register
from oblivious.runtime.secret import Seed
from oblivious.sketch import LinearSketch
from proofs import cauchy
from proofs.arithmetic import checks


@register
class CauchyL1(LinearSketch[CauchyShape]):
    """Estimates L1, the sum of the absolute frequencies, under insertions and deletions.

    Each row adds every weight times a Cauchy variable that depends on the key. The estimate is the
    median of the rows' sizes (Indyk). The variables are rounded to fixed point, so the state is
    integer and exactly linear. An update touches every row: it is far slower than `AMS`.

    Parameters
    ----------
    rows
        At 8 bytes each. The relative standard error is about `1.6 / sqrt(rows)`.
    weight_bits
        The stream's absolute weights must add up to less than `2 ** weight_bits`. Fewer bits leave
        more for the fixed point, which matters for an error of a few percent or less.
    seed
        Fixes the secrets, which otherwise come from the operating system.

    Examples
    --------
    >>> sketch = CauchyL1(rows=2001, seed=1)
    >>> sketch.update_many(["a", "b", "a"], [700, -500, -200])
    >>> round(sketch.estimate(), -2)
    1000.0
    """

    design_type, planned_as = CauchyShape, "l1"

    def __init__(
        self, rows: int, *, weight_bits: int = cauchy.MAX_WEIGHT_BITS, seed: Seed = None
    ) -> None:
        rows = checks.count("rows", rows, most=cauchy.MAX_ROWS)
        weight_bits = checks.count("weight_bits", weight_bits, most=cauchy.MAX_WEIGHT_BITS)
        super().__init__(CauchyShape(rows, weight_bits), seed)

    @classmethod
    def for_accuracy(
        cls,
        alpha: float,
        *,
        beta: float,
        weight_bits: int = cauchy.MAX_WEIGHT_BITS,
        seed: Seed = None,
    ) -> Self:
        """The smallest that is proved for one estimate of a fixed stream, as for `AMS`."""
        rows = cauchy.rows(alpha=alpha, beta=beta, weight_bits=weight_bits)
        return cls(rows, weight_bits=weight_bits, seed=seed)

    @property
    def rows(self) -> int:
        return self._shape.rows

    def _weight_behind(self, counters: NDArray[np.int64]) -> int:
        # Their own estimate of L1, which is all that the counters can tell.
        scale = 1 << cauchy.fraction_bits(self._shape.weight_bits)
        return int(np.median(np.abs(counters.astype(np.float64)))) // scale
