import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from proofs import flips

factors = st.sampled_from([1.0625, 1.25, 1.5, 2.0])  # Their products with small integers are exact.
sequences = st.lists(st.integers(0, 30), max_size=40)


def apart(left, right, factor):
    return max(left, right) > factor * min(left, right)


def by_subsequences(values, factor):
    for size in range(len(values), 1, -1):
        for chain in itertools.combinations(values, size):
            if all(apart(*step, factor) for step in itertools.pairwise(chain)):
                return size - 1
    return 0


def test_count_equals_brute_force_on_every_short_sequence():
    for values in itertools.product([0, 4, 5, 6, 7, 10], repeat=5):
        assert flips.count(values, factor=1.5) == by_subsequences(values, 1.5)


@given(sequences, factors)
def test_count_equals_the_longest_path_on_longer_sequences(values, factor):
    ending = []
    for value in values:
        earlier = zip(values, ending, strict=False)
        ending.append(max((n + 1 for old, n in earlier if apart(old, value, factor)), default=0))
    assert flips.count(iter(values), factor=factor) == max(ending, default=0)


def test_count_finds_what_a_greedy_choice_misses():
    assert flips.count([105, 100, 111, 100], factor=1.1) == 2


@given(sequences, factors, factors)
def test_fewer_queries_or_a_larger_factor_never_add_flips(values, first, second):
    fewer = flips.count(values[::2], factor=max(first, second))
    assert fewer <= flips.count(values, factor=min(first, second))


@given(st.floats(1e-6, 1e6), st.integers(0, 60), st.floats(1.001, 10))
@example(1.0, 3, 10.0)
@example(1.0, 0, 2.0)
def test_the_monotone_bound_is_met_by_the_slowest_rise(lowest, steps, factor):
    # From 0 to the lowest value, and then each time to the first float that is a flip away.
    highest = lowest
    for _ in range(steps):
        exact = Fraction(highest) * Fraction(factor)
        highest = float(exact) if float(exact) > exact else math.nextafter(float(exact), math.inf)
    assert flips.monotone(lowest=lowest, highest=highest, factor=factor) == 1 + steps


@given(sequences, factors)
def test_the_monotone_bound_covers_any_rising_sequence(values, factor):
    values = [0, 1, *sorted(value + 1 for value in values)]
    bound = flips.monotone(lowest=1, highest=values[-1], factor=factor)
    assert flips.count(values, factor=factor) <= bound


@pytest.mark.parametrize("value", [-1, math.nan, math.inf])
def test_a_value_that_is_no_statistic_is_refused(value):
    with pytest.raises(ValueError, match="a value"):
        flips.count([1, value], factor=2)


@pytest.mark.parametrize("bad", [{"factor": 1}, {"lowest": 0}, {"highest": 0.5}])
def test_an_impossible_range_or_factor_is_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        flips.monotone(**{"lowest": 1, "highest": 2, "factor": 2, **bad})
