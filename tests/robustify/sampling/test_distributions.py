"""Each sampler's distribution over whole subsets, against exact enumeration."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy.stats import binom

from robustify.sampling import BernoulliSample, Reservoir, WeightedReservoir
from tests.support import FALSE_ALARM, assert_distributed

TRIALS = 1000
WEIGHTS = {
    "ordinary": [1, 4, 0, 2, 3],
    "tiny": [1e-300, 4e-300, 0, 2e-300, 3e-300],
    "huge": [1e300, 4e300, 0, 2e300, 3e300],
    "mixed": [1e-300, 3e-300, 1e300, 0, 2e-300],
}


def singly(make, seed, *columns):
    sampler = make(seed=seed)
    for row in zip(*columns, strict=True):
        sampler.update(*row)
    return sampler


def in_batches(make, seed, *columns):
    sampler = make(seed=seed)
    sampler.update_many(*(column[:3] for column in columns))
    sampler.update_many(*(iter(column[3:]) for column in columns))
    return sampler


def merged_and_continued(make, seed, *columns):
    sampler, other = make(seed=seed), make(seed=seed + 10**6)
    sampler.update_many(*(column[:1] for column in columns))
    other.update_many(*(column[1:4] for column in columns))
    sampler.merge(other)
    sampler.update_many(*(column[4:] for column in columns))
    return sampler


feeding = pytest.mark.parametrize("feed", [singly, in_batches, merged_and_continued])


def outcomes(feed, make, *columns, view=frozenset):
    return Counter(view(feed(make, seed, *columns).sample) for seed in range(TRIALS))


@feeding
def test_reservoir(feed):
    exact = dict.fromkeys(map(frozenset, combinations(range(5), 2)), 1)
    assert_distributed(outcomes(feed, partial(Reservoir, 2), range(5)), exact)


@feeding
def test_reservoir_with_replacement(feed):
    seen = outcomes(feed, partial(Reservoir, 2, replace=True), range(5), view=tuple)
    assert_distributed(seen, dict.fromkeys(product(range(5), repeat=2), 1))


@feeding
@pytest.mark.parametrize("rate", [0.2, 0.6])  # Sparse spans, and dense ones.
def test_bernoulli(feed, rate):
    subsets = [frozenset(chosen) for size in range(6) for chosen in combinations(range(5), size)]
    exact = {subset: (rate / (1 - rate)) ** len(subset) for subset in subsets}
    assert_distributed(outcomes(feed, partial(BernoulliSample, rate), range(5)), exact)


@feeding
@pytest.mark.parametrize("scale", WEIGHTS)
def test_successive_draws_in_their_order(feed, scale):
    weights = list(map(Fraction, WEIGHTS[scale]))
    total = sum(weights)
    exact = {
        (first, second): weights[first] / total * weights[second] / (total - weights[first])
        for first, second in permutations(range(5), 2)
    }
    seen = outcomes(feed, partial(WeightedReservoir, 2), range(5), WEIGHTS[scale], view=tuple)
    assert_distributed(seen, exact)


@feeding
@pytest.mark.parametrize("scale", WEIGHTS)
def test_products_of_weights(feed, scale):
    exact = {
        frozenset(chosen): math.prod(Fraction(WEIGHTS[scale][item]) for item in chosen)
        for chosen in combinations(range(5), 2)
    }
    make = partial(WeightedReservoir, 2, scheme="product")
    assert_distributed(outcomes(feed, make, range(5), WEIGHTS[scale]), exact)


@pytest.mark.parametrize("scheme", ["successive", "product"])
def test_one_item_is_drawn_in_proportion_to_its_weight(scheme):
    make = partial(WeightedReservoir, 1, scheme=scheme)
    seen = outcomes(in_batches, make, range(5), WEIGHTS["ordinary"], view=sum)
    assert_distributed(seen, dict(enumerate(WEIGHTS["ordinary"])))


def test_the_check_tells_the_two_schemes_apart():
    weights = [1, 1, 1, 1, 6]
    exact = {frozenset(p): weights[p[0]] * weights[p[1]] for p in combinations(range(5), 2)}
    make = partial(WeightedReservoir, 2)
    seen = Counter(frozenset(in_batches(make, s, range(5), weights).sample) for s in range(5000))
    with pytest.raises(AssertionError):
        assert_distributed(seen, exact)


@pytest.mark.parametrize("replace", [False, True])
def test_skipping_far_ahead_favours_no_part_of_the_stream(replace):
    reservoir = Reservoir(5000, replace=replace, seed=1)
    reservoir.update_many(range(10**11))
    tenths = Counter(item // 10**10 for item in reservoir.sample)
    assert_distributed(tenths, dict.fromkeys(range(10), 1))


def test_a_long_bernoulli_sample_has_geometric_gaps():
    sampler = BernoulliSample(0.1, seed=1)
    sampler.update_many(np.arange(10**6))
    low, high = binom.interval(1 - FALSE_ALARM, 10**6, 0.1)
    assert low <= len(sampler.sample) <= high
    gaps = Counter(np.minimum(np.diff(sampler.sample), 30).tolist())
    assert_distributed(gaps, {gap: 0.9**gap * (10 if gap == 30 else 1) for gap in range(1, 31)})
