import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, halfcauchy

from oblivious import CauchyL1
from proofs import cauchy
from tests.support import assert_rare

ROWS = 400_000


@pytest.mark.parametrize(
    "frequencies",
    [[1], [2**51 - 1], [2**49, -(2**49), 2**49, 2**49 - 1], [1] * 30, [1000, -1, 1]],
    ids=["one", "wrapping", "four wrapping", "flat", "skewed"],
)
def test_real_rows_fail_no_more_often_than_the_bound_allows(frequencies):
    sketch = CauchyL1(ROWS, seed=1)
    sketch.update_many(range(len(frequencies)), frequencies)
    ratios = np.abs(sketch.counters() / 256) / sum(map(abs, frequencies))
    too_high, too_low = cauchy.row_failures(0.1, 51)
    assert_rare(np.count_nonzero(ratios > 1.1), ROWS, too_high)
    assert_rare(np.count_nonzero(ratios < 0.9), ROWS, too_low)
    medians = np.median(ratios[: 101 * 3000].reshape(3000, 101), axis=1)
    assert_rare(np.count_nonzero(abs(medians - 1) > 0.2), 3000, cauchy.failure(rows=101, alpha=0.2))


@given(st.integers(0, 2000), st.floats(0.05, 0.9), st.integers(1, 51))
def test_the_bound_lies_between_ideal_sketches_at_two_accuracies(half, alpha, weight_bits):
    def ideal(accuracy):
        sides = halfcauchy.sf(1 + accuracy), halfcauchy.cdf(1 - accuracy)
        return min(sum(binom.sf(half, 2 * half + 1, side) for side in sides), 1)

    bound = cauchy.failure(rows=2 * half + 1, alpha=alpha, weight_bits=weight_bits)
    assert ideal(alpha) <= bound <= ideal(alpha - 0.015) + 1.5e-21  # Subkeys may collide.


@given(st.floats(0.05, 0.9), st.floats(1e-12, 0.5))
def test_both_directions_agree(alpha, beta):
    rows = cauchy.rows(alpha=alpha, beta=beta)
    assert cauchy.failure(rows=rows, alpha=alpha) <= beta
    assert rows == 1 or cauchy.failure(rows=rows - 2, alpha=alpha) > beta
    assert cauchy.rows(alpha=alpha, beta=beta, weight_bits=30) <= rows


def test_an_error_finer_than_the_fixed_point_is_refused():
    with pytest.raises(ValueError, match="smaller weight_bits"):
        cauchy.rows(alpha=0.008, beta=0.01)
    assert cauchy.rows(alpha=0.008, beta=0.01, weight_bits=32) > 10**5
