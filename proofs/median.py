"""The privacy parameter of the private median. Derivation: median.md."""

import math

from proofs import _checks

__all__ = ["default_epsilon"]


def default_epsilon(*, copies: int, queries: int, beta: float, grid_size: int) -> float:
    """The least epsilon at which the noise itself spoils no answer, but with probability `beta`.

    It supposes that fewer than a quarter of the copies are wrong at any query.
    """
    copies = _checks.count("copies", copies)
    draws = _checks.count("queries", queries) * _checks.count("grid_size", grid_size)
    margin = copies / 2 - math.ceil(copies / 4) + 1
    return 2 * (math.log(draws) - math.log(_checks.fraction("beta", beta))) / margin
