import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oblivious import ExactF2
from robustify import ExactCounting
from tests.support import columns, streams

WIDTHS = pytest.mark.parametrize("beta", [0.01, 1e-12], ids=["64 bits", "128 bits"])


@WIDTHS
@given(streams, st.integers(0, 30), st.integers(1, 40))
def test_it_equals_a_dictionary(beta, stream, split, capacity):
    f2, truth = ExactCounting(distinct_keys=capacity, beta=beta, seed=1), ExactF2()
    for key, weight in stream[:split]:
        f2.update(key, weight)
    f2 = pickle.loads(pickle.dumps(f2))
    f2.update_many(*columns(stream[split:]))
    truth.update_many(*columns(stream))
    assert f2.estimate() == truth.estimate()


@WIDTHS
@pytest.mark.parametrize("seed", range(5))
def test_deleted_keys_free_their_slots(beta, seed):
    f2, rng = ExactCounting(distinct_keys=50, beta=beta, seed=seed), np.random.default_rng(seed)
    size, live = f2.nbytes, list(range(50))
    f2.update_many(live, [3] * 50)
    for key in range(50, 3000):
        f2.update(live.pop(rng.integers(50)), -3)
        f2.update(key, 3)
        live.append(key)
    assert (f2.estimate(), f2.nbytes) == (450, size)


def test_it_grows_and_stays_right():
    f2 = ExactCounting(distinct_keys=10, seed=1)
    f2.update_many(np.arange(200_000) % 100_000)
    assert f2.estimate() == 400_000
    assert 16 < f2.nbytes / 100_000 < 30


def test_large_weights_are_exact_and_an_overflow_changes_nothing():
    f2 = ExactCounting(distinct_keys=10)
    f2.update_many(["a"] + ["b"] * 101, [2**62, *[1] * 101])
    f2.update_many(["a"] * 100, [0] * 100)
    with pytest.raises(OverflowError):
        f2.update("a", -(2**62))
    assert f2.estimate() == 2.0**124
