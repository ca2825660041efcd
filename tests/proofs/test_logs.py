"""Tails as logarithms, and their inverses."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proofs import ams, cauchy, kmv
from proofs.arithmetic.logs import crossing, log_with_floor, log_without_floor

alphas = st.floats(0.03, 0.99)


@given(st.integers(2, 5000), st.integers(1, 99), alphas, st.sampled_from([None, 10**13]))
def test_a_logarithm_is_that_of_the_plain_bound(size, rows, alpha, keys):
    for module, shape in [
        (ams, {"width": size, "rows": rows, "distinct_keys": keys}),
        (kmv, {"size": size}),
        (cauchy, {"rows": size}),
    ]:
        plain = math.log(module.failure(**shape, alpha=alpha))
        assert module.log_failure(**shape, alpha=alpha) == pytest.approx(plain, abs=1e-10)


def test_the_tail_of_the_median_goes_on_below_the_least_float():
    # Here v = 1/8 and u = 1/9, and the side with v/2 is negligible.
    rows = 3001
    ways = sum(math.comb(rows, k) * 8 ** (rows - k) for k in range(rows // 2 + 1, rows + 1))
    exact = math.log(ways) - rows * math.log(9)
    assert exact <= ams.log_failure(width=256, rows=rows, alpha=0.25) <= exact + 1e-6 < -1000


@given(alphas, st.floats(-2, 12), st.floats(3, 100), st.sampled_from([None, 10**6]))
def test_the_rows_of_a_median_are_about_the_fewest(alpha, depth, spread, keys):
    log_beta = max(-math.exp(depth), -20 if keys else -math.inf)
    given_ = {"width": math.ceil(spread / alpha**2), "alpha": alpha, "distinct_keys": keys}
    rows = ams.rows(**given_, log_beta=log_beta)
    assert ams.log_failure(**given_, rows=rows) <= log_beta
    if not keys and (fewer := int(rows * 0.99) - 2 | 1) > 0:
        assert ams.log_failure(**given_, rows=fewer) > log_beta


@settings(max_examples=30)
@given(alphas, st.floats(-25, -0.3))
def test_the_quick_inverses_agree_with_the_exact_ones(alpha, log_beta):
    size = kmv.size_for_log(alpha=alpha, log_beta=log_beta)
    assert kmv.log_failure(size=size, alpha=alpha) <= log_beta
    assert size <= 1.01 * kmv.size(alpha=alpha, beta=math.exp(log_beta)) + 1
    rows = cauchy.rows_for_log(alpha=alpha, log_beta=log_beta)
    assert cauchy.log_failure(rows=rows, alpha=alpha) <= log_beta
    assert rows <= 1.01 * cauchy.rows(alpha=alpha, beta=math.exp(log_beta)) + 2


def test_nothing_is_offered_below_a_floor():
    assert kmv.size_for_log(alpha=0.1, log_beta=-35) is None
    assert kmv.size_for_log(alpha=0.1, log_beta=-1e6) is None
    assert cauchy.rows_for_log(alpha=0.1, log_beta=-48) is None
    assert cauchy.rows_for_log(alpha=0.1, log_beta=-47.9) is not None
    assert cauchy.rows_for_log(alpha=0.001, log_beta=-1) is None
    assert ams.rows(width=1000, alpha=0.2, log_beta=-50, distinct_keys=2) is None
    assert ams.rows(width=10, alpha=0.2, log_beta=-1) is None


@given(st.floats(-700, -1e-3), st.floats(0, 1))
def test_a_floor_that_is_taken_out_can_be_put_back(log, share):
    floor = share * math.exp(log)
    left = log_without_floor(log, floor)
    assert left == -math.inf or log_with_floor(left, floor) <= log


@given(st.integers(1, 2000), st.floats(-10, 1e4), st.floats(-1e3, -1e-3))
def test_a_crossing_is_enough_however_poor_the_hints(first, guess, slope):
    found = crossing(lambda n: 1.0 if n < first else -1.0, guess=guess, slope=slope, limit=1000)
    assert found is None if first > 1000 else first <= found <= 1000
