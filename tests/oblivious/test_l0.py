from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oblivious import L0Sampler
from proofs import l0
from tests.support import assert_distributed, assert_rare, columns

int64 = st.one_of(st.integers(-3, 3), st.sampled_from([2**63 - 1, -(2**63), l0.PRIME, 2**32]))
streams = st.lists(st.tuples(int64, st.one_of(st.integers(-2, 2), st.just(2**50))), max_size=20)


@pytest.mark.parametrize("support", [[5, -5], [0, 1, 2, l0.PRIME, -(2**63), 2**63 - 1, 77]])
@pytest.mark.parametrize("beta", [0.34, 0.04])
def test_uniform_over_the_support_after_deletions(support, beta):
    gone, seen = np.arange(100, 400), Counter()
    weights = [(-10) ** index for index in range(len(support))]
    for seed in range(2000):
        sampler = L0Sampler(beta, seed=seed)
        sampler.update_many(gone)
        sampler.update_many(support, weights)
        sampler.update_many(gone, -np.ones_like(gone))
        seen[sampler.sample()] += 1
    failures = seen.pop(None)
    assert sampler.beta <= beta
    assert_rare(failures, 2000, sampler.beta)
    assert_distributed(seen, dict.fromkeys(support, 1))


@given(streams, streams)
def test_single_updates_batches_and_merges_agree_and_give_a_key_of_the_support(first, second):
    single, merged, other = (L0Sampler(1e-12, seed=1) for _ in range(3))
    frequencies = Counter()
    for key, weight in first + second:
        single.update(key, weight)
        frequencies[key] += weight
    merged.update_many(*columns(first))
    other.update_many(*columns(second))
    merged.merge(other)
    assert merged.sample() == single.sample()
    assert single.sample() in ([key for key, count in frequencies.items() if count] or [None])


@pytest.mark.parametrize(
    ("key", "weight", "error"),
    [
        ("a", 1, TypeError),
        (2**64, 1, ValueError),
        (1, 0.5, (TypeError, ValueError)),
        (1, 2**59, OverflowError),
    ],
)
def test_a_bad_update_changes_nothing(key, weight, error):
    sampler = L0Sampler(seed=1)
    sampler.update(9)
    with pytest.raises(error):
        sampler.update(key, weight)
    with pytest.raises(error):
        sampler.update_many([9, key], [-1, weight])
    with pytest.raises(ValueError, match="same beta and seed"):
        sampler.merge(L0Sampler(seed=2))
    assert sampler.sample() == 9
