import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, hypergeom

from proofs import sampling

alphas, betas, logs = st.floats(0.02, 0.9), st.floats(1e-9, 0.5), st.floats(0, 3000)
lengths = st.integers(1, 10**12)


@given(alphas, betas, logs, lengths, st.booleans(), st.booleans())
def test_both_directions_agree(alpha, beta, log_ranges, length, continuous, replace):
    claim = {"alpha": alpha, "log_ranges": log_ranges, "length": length, "continuous": continuous}
    size = sampling.reservoir_size(beta=beta, replace=replace, **claim)
    assert sampling.reservoir_failure(size=size, replace=replace, **claim) <= beta
    assert size == 1 or sampling.reservoir_failure(size=size - 1, replace=replace, **claim) > beta
    rate = sampling.bernoulli_rate(beta=beta, **claim)
    assert sampling.bernoulli_failure(rate=rate, **claim) <= beta


@given(alphas, betas, logs, lengths)
def test_never_more_than_the_paper_or_the_union_bound(alpha, beta, log_ranges, length):
    target = {"alpha": alpha, "beta": beta, "log_ranges": log_ranges}
    once = sampling.reservoir_size(length=length, continuous=False, **target)
    assert once <= sampling.paper_reservoir_size(**target) + 1
    union = {**target, "beta": beta / length, "continuous": False}
    always = sampling.reservoir_size(length=length, **target)
    assert once <= always <= sampling.reservoir_size(length=length, **union)
    rate = sampling.bernoulli_rate(length=length, continuous=False, **target)
    assert rate <= sampling.paper_bernoulli_rate(length=length, **target)


@pytest.mark.parametrize("size", [20, 100, 400])
def test_the_bound_is_above_the_exact_tail_of_a_fixed_stream(size):
    claim = {"alpha": 0.2, "log_ranges": 0, "length": 10_000, "continuous": False}
    for share, tails in ((0.5, hypergeom(10_000, 5000, size)), (0.3, binom(size, 0.3))):
        exact = tails.sf(size * (share + 0.2)) + tails.cdf(math.ceil(size * (share - 0.2)) - 1)
        assert 0 < exact <= sampling.reservoir_failure(size=size, replace=share < 0.5, **claim)


def worst_chance_of_failing(size, length, alpha):
    """Against the best of all adversaries, for one subset and at any time, working backwards."""
    held, ones = np.ogrid[: size + 1, : length + 2]
    value = np.zeros((size + 1, length + 2))
    for time in range(length, size, -1):
        value = np.where(np.abs(held / size - ones / time) > alpha, 1, value)
        enters = size / time
        up, down = enters * (1 - held / size), enters * held / size
        later = np.roll(value, -1, axis=1)
        one = up * np.roll(later, -1, axis=0) + (1 - up) * later
        zero = down * np.roll(value, 1, axis=0) + (1 - down) * value
        value = np.maximum(one, zero)
    return value.diagonal().max()


@pytest.mark.parametrize(("size", "length", "alpha"), [(60, 600, 0.35), (100, 400, 0.25)])
def test_the_continuous_bound_is_above_the_best_adversary(size, length, alpha):
    bound = sampling.reservoir_failure(size=size, alpha=alpha, log_ranges=0, length=length)
    assert 0 < worst_chance_of_failing(size, length, alpha) <= bound < 1


@pytest.mark.parametrize("expected", [100, 200, 400])
def test_the_bernoulli_bound_is_above_the_exact_tail_of_a_fixed_stream(expected):
    length, counts = 10_000, np.arange(1, 2 * expected)
    chances = binom.pmf(counts, length // 2, expected / length)
    shares = counts[:, None] / (counts[:, None] + counts)
    exact = np.outer(chances, chances)[np.abs(shares - 0.5) > 0.25].sum()
    claim = {"rate": expected / length, "alpha": 0.25, "log_ranges": 0, "length": length}
    once = sampling.bernoulli_failure(continuous=False, **claim)
    assert 0 < exact <= once <= sampling.bernoulli_failure(**claim)
    assert once < 1
