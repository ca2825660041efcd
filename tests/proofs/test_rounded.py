import math
from decimal import Decimal, localcontext

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from proofs import rounded

alphas = st.floats(1e-7, 1, exclude_max=True)
outcomes = st.integers(2, 64)
ROOM = Decimal("8e-13")  # Four rounded logarithms.


def ends(accuracy):
    return (1 - Decimal(accuracy)).ln(), (1 + Decimal(accuracy)).ln()


def assert_sound(limits, alpha, reach):
    """Facts (i) and (ii), for an estimate within `reach` of the middle that is released."""
    (low, high), (least, most) = ends(limits.accuracy), ends(alpha)
    assert high - low + ROOM <= (limits.outcomes - 1) * Decimal(limits.step)
    assert least + ROOM <= low - reach + Decimal(limits.shift)
    assert high + reach + Decimal(limits.shift) <= most - ROOM


@given(alphas, outcomes)
@example(1e-9, 2)
@example(1 - 2**-53, 64)
def test_the_grid_satisfies_the_proof_in_sixty_digits(alpha, n):
    limits = rounded.thresholds(alpha=alpha, outcomes=n)
    with localcontext(prec=60):
        assert_sound(limits, alpha, Decimal(limits.step) / 2)


@given(alphas, outcomes, st.floats(0.002, 0.998))
@example(1e-9, 6, 0.125)
@example(1 - 2**-53, 2, 0.002)
def test_holding_satisfies_the_proof_in_sixty_digits(alpha, n, part):
    factor = 1 + part * alpha
    limits = rounded.thresholds(alpha=alpha, outcomes=n, holding=True, flip_factor=factor)
    with localcontext(prec=60):
        band, step, (low, high) = Decimal(limits.band), Decimal(limits.step), ends(limits.accuracy)
        assert_sound(limits, alpha, band)
        assert band - step / 2 - (high - low) - ROOM >= Decimal(factor).ln()


def nodes(n, queries, changes_left):
    """Of the proof's tree, counted one by one. Without holding, `changes_left` is None."""
    if queries == 0 or changes_left == 0:
        return 0
    if changes_left is None:
        return 1 + n * nodes(n, queries - 1, None)
    return 1 + nodes(n, queries - 1, changes_left) + n * nodes(n, queries - 1, changes_left - 1)


@given(outcomes, st.integers(1, 500))
def test_the_streams_without_holding_are_those_of_the_tree(n, queries):
    bound = rounded.log_streams(outcomes=n, queries=queries, flips=None)
    assert 0 < bound - math.log(nodes(n, queries, None)) < 1e-9


@given(outcomes, st.integers(1, 11), st.integers(0, 12))
def test_the_sum_for_holding_counts_the_tree(n, queries, flips):
    total = sum(math.comb(queries, j + 1) * n**j for j in range(flips + 2))
    assert total == nodes(n, queries, rounded.changes(flips=flips))


@given(outcomes, st.integers(1, 300) | st.integers(1, 10**18), st.integers(0, 300))
def test_the_closed_form_is_above_the_sum_and_close_to_it(n, queries, flips):
    total = sum(math.comb(queries, j + 1) * n**j for j in range(flips + 2))
    bound = rounded.log_streams(outcomes=n, queries=queries, flips=flips)
    assert 0 < bound - math.log(total) < math.log(3 * math.sqrt(flips + 2))


@given(outcomes, st.integers(1, 10**9), st.none() | st.integers(0, 10**9), st.floats(1e-300, 0.9))
def test_log_copy_failure_is_nearly_the_greatest_that_meets_beta(n, queries, flips, beta):
    shape = {"outcomes": n, "queries": queries, "flips": flips}
    log = rounded.log_copy_failure(**shape, beta=beta)
    assert rounded.failure(**shape, log_copy_failure=log) <= beta
    assert rounded.failure(**shape, log_copy_failure=log * (1 - 1e-9) + 1e-9) > beta


def test_a_copy_that_never_fails_covers_any_number_of_queries():
    assert rounded.failure(outcomes=3, queries=10**18, flips=None, log_copy_failure=-math.inf) == 0


@pytest.mark.parametrize("log", [0.5, math.nan])
def test_a_probability_is_not_taken_for_its_logarithm(log):
    with pytest.raises(ValueError, match="log_copy_failure"):
        rounded.failure(outcomes=3, queries=1, flips=None, log_copy_failure=log)


@pytest.mark.parametrize(
    "bad",
    [
        {"alpha": 1e-10},
        {"outcomes": 1},
        {"flip_factor": 1.1},
        {"flip_factor": 1.2, "holding": True},
        {"flip_factor": 1 + 0.998e-9, "alpha": 1e-9, "holding": True},
    ],
)
def test_impossible_thresholds_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        rounded.thresholds(**{"alpha": 0.2, "outcomes": 3, **bad})
