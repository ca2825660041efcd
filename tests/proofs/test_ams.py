import itertools
import math
import statistics
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from oblivious import AMS
from oblivious.ams._adding import adding_batch
from oblivious.ams._rows import ROW_KEY_WORDS
from oblivious.runtime.journal import Journal
from proofs import ams
from tests.support import FALSE_ALARM

widths = st.integers(1, 5000) | st.integers(1, ams.MAX_WIDTH)
alphas = st.floats(0.01, 0.99)
key_limits = st.sampled_from([None, 10**6, 10**13])


def half_of(rows, chance):
    return sum(
        math.comb(rows, count) * chance**count * (1 - chance) ** (rows - count)
        for count in range(rows + 1)
        if 2 * count >= rows
    )


def row_law(frequencies, width):
    """The exact law of a row's estimate, under fully random signs and buckets."""
    states = Counter({(): Fraction(1)})  # The counters of the buckets in use.
    for frequency in frequencies:
        before, states = states, Counter()
        for (used, chance), step in itertools.product(before.items(), (frequency, -frequency)):
            places = [(index, 1) for index in range(len(used))] + [(len(used), width - len(used))]
            for index, ways in places:
                counters = [*used, 0][: max(len(used), index + 1)]
                counters[index] = abs(counters[index] + step)
                states[tuple(sorted(counters))] += chance * ways / (2 * width)
    law = Counter()
    for used, chance in states.items():
        law[sum(counter**2 for counter in used)] += chance
    return +law


def exact_miss(frequencies, width, rows, alpha):
    law, truth = row_law(frequencies, width), sum(f**2 for f in frequencies)
    return sum(
        math.prod(law[value] for value in values)
        for values in itertools.product(law, repeat=rows)
        if abs(statistics.median(values) - truth) > alpha * truth
    )


@given(st.lists(st.integers(1, 3), min_size=1, max_size=4), st.integers(4, 200), alphas)
@example([1, 1], 64, 0.99)
@example([1] * 8, 512, 0.249)
def test_the_bound_covers_the_exact_law_of_one_or_two_rows(frequencies, width, alpha):
    for rows in (1, 2):
        bound = ams.failure(width=width, rows=rows, alpha=alpha)
        assert exact_miss(frequencies, width, rows, alpha) <= bound


@pytest.mark.parametrize("rows", [3, 4, 5])
def test_the_bound_covers_the_exact_median_of_more_rows(rows):
    assert 0 < exact_miss([1] * 3, 16, rows, 0.66) <= ams.failure(width=16, rows=rows, alpha=0.66)


def test_twenty_equal_keys_come_within_a_tenth_of_the_bound():
    bound = ams.failure(width=2**15, rows=1, alpha=0.0999)
    any_collision = 1 - math.perm(2**15, 20) / 2 ** (15 * 20)  # A few of these cancel.
    assert 0.9 * bound < any_collision < bound


@given(st.integers(1, 450), st.integers(0, 450), st.integers(0, 20))
@example(100, 0, 20)
@example(5, 5, 0)
def test_the_bound_covers_the_worst_rows_with_that_variance(high, low, half):
    # A row errs by just over alpha on either side, or else by what makes its mean error 0.
    high, low, rows, alpha = Fraction(high, 1000), Fraction(low, 1000), 2 * half + 1, 2.0**-6
    variance = (high + low + (high - low) ** 2 / (1 - high - low)) * Fraction(alpha) ** 2
    bound = ams.failure(width=math.ceil(2 / variance) - 1, rows=rows, alpha=alpha)
    assert half_of(rows, high) + half_of(rows, low) <= bound


def claim(collision, rows, alpha):
    v = 2 * collision / Fraction(alpha) ** 2
    u = v / (1 + v)
    return min(half_of(rows, min(v, 1)), half_of(rows, u) + half_of(rows, min(u, v / 2)))


@given(st.integers(1, 3000), st.integers(1, 30), alphas)
def test_the_code_rounds_the_claim_up(width, rows, alpha):
    edges = [-(-(bucket << 32) // width) for bucket in range(width + 1)]
    collision = Fraction(sum((b - a) ** 2 for a, b in itertools.pairwise(edges)), 2**64)
    exact, bound = claim(collision, rows, alpha), ams.failure(width=width, rows=rows, alpha=alpha)
    assert exact <= bound
    assert exact >= 0.5 or bound <= exact * (1 + 1e-9)


def test_uneven_buckets_are_paid_for():
    # At this width, every eight hash values go to three buckets as 3, 3 and 2.
    exact = claim(Fraction(9 + 9 + 4, 64 * 2**29), 1, 0.01)
    assert exact <= ams.failure(width=3 * 2**29, rows=1, alpha=0.01) <= exact * (1 + 1e-9)


@pytest.mark.parametrize(
    ("keys", "alpha", "width", "rows"), [(8, 0.249, 200, 1), (3, 0.66, 16, 3), (2, 0.49, 24, 2)]
)
def test_the_real_sketch_misses_as_often_as_an_ideal_one(keys, alpha, width, rows):
    trials, misses = 1500, 0
    for seed in range(trials):
        sketch = AMS(width, rows=rows, seed=seed)
        for key in range(keys):
            sketch.update(key)
        misses += abs(sketch.estimate() - keys) > alpha * keys
    ideal = float(exact_miss([1] * keys, width, rows, alpha))
    fewest, most = binom.interval(1 - FALSE_ALARM, trials, ideal)
    assert 0 < fewest <= misses <= most
    assert ideal <= ams.failure(width=width, rows=rows, alpha=alpha)


@pytest.mark.parametrize("other", [1, 2**31, 2**32, 2**63, 2**63 + 2**31, 2**64 - 1])
def test_related_fingerprints_get_independent_buckets(other):
    rows, width = 20_000, 3
    keys = np.random.default_rng(1).integers(2**64, size=(rows, ROW_KEY_WORDS), dtype=np.uint64)

    def buckets(fingerprint):
        counters = np.zeros((rows, width), np.int64)
        Journal().run(
            adding_batch(counters, keys, np.array([fingerprint], np.uint64), np.ones(1, np.int64))
        )
        return np.abs(counters).argmax(axis=1)

    pairs = np.bincount(width * buckets(0) + buckets(other), minlength=width**2)
    fewest, most = binom.interval(1 - FALSE_ALARM / width**2, rows, 1 / width**2)
    assert fewest <= pairs.min() <= pairs.max() <= most


@given(widths, widths, st.integers(1, 99), alphas, alphas, key_limits)
def test_the_bound_falls_with_the_width_and_with_alpha(w1, w2, rows, a1, a2, keys):
    easier = ams.failure(width=max(w1, w2), rows=rows, alpha=max(a1, a2), distinct_keys=keys)
    harder = ams.failure(width=min(w1, w2), rows=rows, alpha=min(a1, a2), distinct_keys=keys)
    assert 0 < easier <= harder <= 1


@given(widths, st.integers(1, 99), st.floats(1e-7, 0.99), st.integers(1, 2**64))
def test_a_fingerprint_of_its_own_costs_at_least_its_bias(width, rows, alpha, keys):
    bias = keys / 2**64
    left = (alpha - bias) / (1 + bias)
    floor = ams.failure(width=width, rows=rows, alpha=left) if left > 0 else 1
    assert ams.failure(width=width, rows=rows, alpha=alpha, distinct_keys=keys) >= floor


def test_no_size_gets_below_the_chance_that_two_keys_share_a_fingerprint():
    assert ams.failure(width=2**31, rows=99, alpha=0.5, distinct_keys=2) >= 2.0**-64


@settings(max_examples=25)
@given(alphas, st.floats(0.1, 10), key_limits)
def test_size_meets_beta_and_one_bucket_fewer_does_not(alpha, digits, keys):
    beta = 10**-digits
    width, rows = ams.size(alpha=alpha, beta=beta, distinct_keys=keys)
    assert ams.failure(width=width, rows=rows, alpha=alpha, distinct_keys=keys) <= beta
    assume(keys is None)  # With keys, only one division of alpha is searched.
    assert ams.failure(width=width - 1, rows=rows, alpha=alpha) > beta


@pytest.mark.parametrize("beta", [0.3, 0.01, 1e-6, 1e-15])
def test_no_other_number_of_rows_is_smaller(beta):
    width, rows = ams.size(alpha=0.1, beta=beta)
    words = (width + 8) * rows  # Keys and the sum of squares take eight.
    for other in range(1, min(200, words // 10)):
        assert ams.failure(width=(words - 1) // other - 8, rows=other, alpha=0.1) > beta


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"alpha": 1e-5, "beta": 0.1}, "wider"),
        ({"alpha": 0.1, "beta": 1e-25, "distinct_keys": 2}, "fingerprints"),
        ({"alpha": 0.1, "beta": 0.1, "distinct_keys": 2**62}, "fingerprints"),
        ({"alpha": 0.1, "beta": 0}, "beta"),
        ({"alpha": math.nan, "beta": 0.1}, "alpha"),
    ],
)
def test_an_impossible_target_is_refused(target, message):
    with pytest.raises(ValueError, match=message):
        ams.size(**target)
