"""One AMS sketch, as a user holds it."""

from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from oblivious.ams._shape import Shape
from oblivious.registry import register
from oblivious.runtime.secret import Seed
from oblivious.sketch import LinearSketch
from proofs import ams, catoni
from proofs.arithmetic import checks

Combine: TypeAlias = Literal["median", "catoni"]


@register
class AMS(LinearSketch[Shape]):
    """Estimates F2, the sum of the squared frequencies, under insertions and deletions.

    Each row adds every weight, with a random sign, to one of its buckets. The sum of its squared
    buckets estimates F2 (Alon, Matias and Szegedy, in the bucketed form of Thorup and Zhang), and
    the rows' estimates are combined. It is accurate only while the stream does not depend on
    its estimates: otherwise, hand it to one of robustify's wrappers. It takes no lock.

    Parameters
    ----------
    width
        Buckets in a row. One row's relative standard error is at most about `sqrt(2 / width)`.
    rows
        Independent rows.
    combine
        "median" takes the median of the rows. "catoni" takes Catoni's estimator, a mean in which
        no row can count for much. It proves a small failure probability with a third to a fifth
        of the memory, in more and narrower rows. The counters are the same for both.
    theta
        For "catoni": a row's pull stops growing once it is off by a fraction `sqrt(2) / theta`.
        The default, `sqrt(width) / 3`, suits an accuracy near `1 / sqrt(width)`. `for_accuracy`
        chooses the best one.
    counter_bits
        From 2 to 64. The absolute weights of the whole stream may add up to at most
        `2 ** (counter_bits - 1) - 1`.
    share_fingerprint
        Whether a wrapper hashes each key once for all its copies. Certificates then add the chance
        that two keys collide, `n**2 / 2**65` for n keys. Past 10**8 keys or so, pass False.
    seed
        Fixes the secrets, which otherwise come from the operating system.

    Examples
    --------
    >>> sketch = AMS(width=1024, rows=5, seed=1)
    >>> sketch.update_many(["a", "b", "a"])
    >>> sketch.estimate()
    5.0
    >>> sketch.update("b", -1)
    >>> sketch.estimate()
    4.0
    >>> AMS.for_accuracy(0.1, beta=1e-9, combine="catoni")
    AMS(width=45, rows=225, combine='catoni', theta=1.818)
    """

    design_type, planned_as = Shape, "f2"

    def __init__(
        self,
        width: int,
        *,
        rows: int = 1,
        combine: Combine = "median",
        theta: float | None = None,
        counter_bits: int = 64,
        share_fingerprint: bool = True,
        seed: Seed = None,
    ) -> None:
        width = checks.count("width", width, most=ams.MAX_WIDTH)
        if _is_catoni(combine):
            theta = catoni.default_theta(width) if theta is None else catoni.checked_theta(theta)
        elif theta is not None:
            raise ValueError("theta applies only with combine='catoni'")
        shape = Shape(
            width,
            checks.count("rows", rows, most=None if theta is None else catoni.MAX_ROWS),
            checks.count("counter_bits", counter_bits, least=2, most=64),
            bool(share_fingerprint),
            theta,
        )
        super().__init__(shape, seed)

    @classmethod
    def for_accuracy(
        cls,
        alpha: float,
        *,
        beta: float,
        combine: Combine = "median",
        counter_bits: int = 64,
        seed: Seed = None,
    ) -> Self:
        """The smallest sketch proved to be within `1 ± alpha` except with probability `beta`.

        That covers one estimate of a fixed stream in which no two keys share a 64-bit fingerprint.
        For T estimates, divide `beta` by T.
        """
        if _is_catoni(combine):
            width, rows, theta = catoni.size(alpha=alpha, beta=beta)
            return cls(
                width, rows=rows, combine=combine, theta=theta, counter_bits=counter_bits, seed=seed
            )
        width, rows = ams.size(alpha=alpha, beta=beta)
        return cls(width, rows=rows, counter_bits=counter_bits, seed=seed)

    @property
    def width(self) -> int:
        return self._shape.width

    @property
    def rows(self) -> int:
        return self._shape.rows

    @property
    def combine(self) -> Combine:
        return "median" if self.theta is None else "catoni"

    @property
    def theta(self) -> float | None:
        return self._shape.theta

    def _weight_behind(self, counters: NDArray[np.int64]) -> int:
        # No stream with a smaller total weight could have produced these.
        return max(sum(map(abs, row.tolist())) for row in counters.reshape(self.rows, -1))


def _is_catoni(combine: object) -> bool:
    if not isinstance(combine, str) or combine not in ("median", "catoni"):
        raise ValueError(f"combine must be 'median' or 'catoni', not {combine!r}")
    return combine == "catoni"
