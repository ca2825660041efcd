import math
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from proofs.arithmetic.search import argmin, least
from proofs.arithmetic.tails import (
    log_binomial_tail,
    log_sum,
    probability,
    share,
    sum_up,
    union,
    with_room,
)

chances = st.floats(0, 1)


@pytest.fixture(autouse=True, scope="module")
def _sixty_digits():
    with localcontext(prec=60, Emin=-(10**9)):
        yield


def exact_log_tail(trials, least, chance):
    chance = Decimal(chance)
    term = math.comb(trials, least) * chance**least * (1 - chance) ** (trials - least)
    total = term
    for successes in range(least, trials):
        term *= (trials - successes) * chance / (successes + 1) / (1 - chance)
        total += term
    return total.ln()


@given(st.integers(1, 400), st.floats(0, 1), st.floats(1e-300, 0.999))
@example(20_000, 0.5, 0.4999)
@example(20_000, 0.5, 0.1)
@example(1, 1, 0.999)
def test_the_binomial_tail_is_just_above_the_exact_one(trials, part, chance):
    successes = max(round(part * trials), math.floor(trials * chance) + 1)
    exact = exact_log_tail(trials, successes, chance)
    excess = Decimal(log_binomial_tail(trials, successes, chance)) - exact
    assert 0 <= excess < 1e-7


@pytest.mark.parametrize(("successes", "chance"), [(0, 0), (5, 0.5), (1, 0.5), (10, 1), (10, 7)])
def test_the_binomial_tail_is_one_up_to_the_mean(successes, chance):
    assert log_binomial_tail(10, successes, chance) == 0


def test_what_never_happens_has_probability_zero():
    assert probability(log_sum(log_binomial_tail(10, 1, 0), -math.inf)) == 0


@given(st.lists(st.floats(-2000, 1), min_size=1, max_size=5))
@example([-745.2])
@example([-2000.0])
def test_a_sum_in_logarithms_is_rounded_up_even_if_it_underflows(logs):
    exact = min(sum(Decimal(log).exp() for log in logs), Decimal(1))
    assert exact <= probability(log_sum(*logs)) <= min(float(exact) * (1 + 1e-10) + 1e-323, 1)


def is_rounded_up(result, exact):
    return math.nextafter(result, -1) < min(exact, 1) <= result


@given(st.lists(chances, max_size=5))
@example([0.5, 1e-300])
def test_sum_up_is_the_least_float_that_covers_the_sum(terms):
    assert is_rounded_up(sum_up(*terms), sum(map(Fraction, terms)))


@given(st.integers(1, 10**30), st.floats(0, 1e-20) | chances)
@example(3, 0.3)
@example(10**400, 5e-324)
def test_union_is_the_least_float_that_covers_the_product(events, chance):
    assert is_rounded_up(union(events, chance), events * Fraction(chance))


@given(st.integers(1, 10**30), st.floats(1e-200, 0.999))
def test_share_is_the_greatest_float_that_fits(events, beta):
    each = share(events, beta)
    assert events * Fraction(each) <= beta < events * Fraction(math.nextafter(each, 1))


def test_a_share_that_underflows_is_refused():
    with pytest.raises(ValueError, match="too small"):
        share(10**30, 1e-300)


@pytest.mark.parametrize("chance", [-1e-9, 1.5, math.nan])
def test_union_refuses_what_is_no_probability(chance):
    with pytest.raises(ValueError, match="copy_failure"):
        union(2, chance)


@given(st.floats(1e-11, 1))
def test_the_room_exceeds_a_thousand_roundings_and_costs_little(accuracy):
    assert 1000 * 2.0**-52 < accuracy - with_room(accuracy) < 2e-9


@given(st.integers(1, 10**6), st.integers(0, 10**9), st.integers(0, 10**9))
@example(1, 7, 7)
@example(1, 8, 7)
def test_least_finds_a_threshold_or_says_that_it_is_past_the_limit(start, offset, span):
    found = least(lambda number: number >= start + offset, start=start, limit=start + span)
    assert found == (start + offset if offset <= span else None)


@given(st.sets(st.integers(1, 40)))
def test_least_returns_only_what_is_enough_without_monotonicity(enough):
    assert least(enough.__contains__, limit=30) in {None, *(enough & set(range(31)))}


@given(st.integers(0, 10**6), st.integers(0, 10**6), st.floats(0.01, 100))
def test_argmin_finds_the_bottom_of_a_lopsided_valley(left, right, slope):
    assert argmin(lambda x: max(5 - x, slope * (x - 5)), 5 - left, 5 + right) == 5
