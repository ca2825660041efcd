import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import beta as beta_law
from scipy.stats import poisson

from oblivious import KMV
from oblivious.banks.making import make_bank
from oblivious.runtime.secret import Keyring, Secret
from proofs import kmv
from proofs.arithmetic.tails import log_poisson_tail
from tests.support import assert_rare

alphas = st.floats(0.02, 0.9)


@given(st.floats(0.5, 1e5), st.floats(0, 3))
def test_the_poisson_tail_is_above_scipys_and_close(mean, share):
    count = int(mean * share)
    exact = poisson.sf(count - 1, mean) if count > mean else poisson.cdf(count, mean)
    if exact > 1e-290:
        assert exact <= math.exp(log_poisson_tail(mean, count)) <= exact * (1 + 1e-4)


@given(st.integers(2, 3000), alphas, st.floats(1, 1e6))
def test_the_bound_is_above_the_law_of_the_order_statistic(size, alpha, fullness):
    keys = int(size * fullness)
    law = beta_law(size, keys - size + 1)
    exact = law.cdf((size - 1) / (1 + alpha) / keys) + law.sf((size - 1) / (1 - alpha) / keys)
    assert exact <= kmv.failure(size=size, alpha=alpha) * (1 + 1e-6)


def test_real_sketches_fail_about_as_often_as_the_bound_allows():
    bank = make_bank(KMV(50), Keyring.from_secret(Secret.from_seed(1)).seeds(4000))
    bank.update_many(range(5000))
    failures = np.count_nonzero(abs(bank.estimates(0, 4000) / 5000 - 1) > 0.2)
    bound = kmv.failure(size=50, alpha=0.2)
    assert_rare(failures, 4000, bound)
    assert_rare(4000 - failures, 4000, 1 - 0.9 * bound)


@given(alphas, st.floats(1e-11, 0.5))
def test_both_directions_agree(alpha, beta):
    size = kmv.size(alpha=alpha, beta=beta)
    assert kmv.failure(size=size, alpha=alpha) <= beta
    assert size == 2 or kmv.failure(size=size - 1, alpha=alpha) > beta
    assert kmv.size(alpha=0.9 * alpha, beta=beta) >= size


def test_an_impossible_target():
    with pytest.raises(ValueError, match="no KMV sketch"):
        kmv.size(alpha=0.01, beta=1e-30)


@pytest.mark.parametrize("alpha", [0.05, 0.5])
def test_accuracy_at_the_checkpoints_covers_every_count(alpha):
    count, accuracy = kmv.checkpoints(alpha=alpha)
    powers = (1 + alpha / 32) ** np.arange(count // 2)
    points = np.unique([np.floor(powers), np.ceil(powers)])
    assert points[-1] >= kmv.MAX_KEYS
    low, high = (each[np.diff(points) > 1] for each in (points[:-1], points[1:]))
    assert ((1 + accuracy) * high <= (1 + alpha) * (low + 1)).all()
    assert ((1 - accuracy) * low >= (1 - alpha) * (high - 1)).all()
