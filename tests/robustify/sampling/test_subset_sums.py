import math

import numpy as np
import pytest
from scipy.stats import norm

from robustify import load, save
from robustify.sampling import WeightedReservoir
from tests.robustify.checkpoints.catalogue import FIXTURES
from tests.support import FALSE_ALARM


def deviation(weight, total, size):
    """The bound in proofs/sampling.md."""
    return math.sqrt(weight * total / (size - 2))


@pytest.mark.parametrize("merged", [False, True])
def test_the_estimates_are_unbiased(merged):
    weights, size, trials = np.array([30.0, 10, 5, 0, *[1] * 20]), 6, 2000
    sums = np.zeros(len(weights))
    for seed in range(trials):
        sampler, other = (WeightedReservoir(size, seed=2 * seed + part) for part in (0, 1))
        sampler.update_many(range(12), weights[:12])
        (other if merged else sampler).update_many(range(12, 24), weights[12:])
        sampler.merge(other)
        sums[sampler.sample] += sampler.adjusted_weights()
    spreads = norm.isf(FALSE_ALARM / 12) / math.sqrt(trials)
    for subset in [0], [1], [2], [3], slice(4, None), slice(None):
        truth = weights[subset].sum()
        room = spreads * deviation(truth, weights.sum(), size)
        assert sums[subset].sum() / trials == pytest.approx(truth, abs=room)


def test_the_air_time_of_a_carrier(flights, tmp_path):
    sampler = WeightedReservoir(2000, skip_missing=True, seed=1)
    with pytest.raises(ValueError, match=r"weight is missing.*skip_missing=True"):
        WeightedReservoir(9).update_many(flights, flights["air_time"])
    sampler.update_many(flights, flights["air_time"])
    save(sampler, tmp_path / "state")
    sampler = load(tmp_path / "state")
    minutes = np.nan_to_num(flights["air_time"].to_numpy())
    truth = minutes[(flights["carrier"] == "UA").to_numpy()].sum()
    found = sampler.adjusted_weights()[(sampler.to_frame()["carrier"] == "UA").to_numpy()].sum()
    room = norm.isf(FALSE_ALARM / 2) * deviation(truth, minutes.sum(), 2000)
    assert (found, sampler.missing) == (pytest.approx(truth, abs=room), 9430)


def test_a_short_stream_is_exact():
    sampler = WeightedReservoir(3)
    assert sampler.adjusted_weights().tolist() == []
    sampler.update_many(["a", "b", "c"], [1e300, 1, 1e-300])
    sampler.adjusted_weights().fill(0)
    assert sampler.adjusted_weights().tolist() == [1e300, 1, 1e-300]
    sampler.update("d", 1e-100)
    assert sampler.adjusted_weights().tolist() == [1e300, 1, 0]


def test_a_sample_that_gives_no_sums_says_so():
    one, merged = WeightedReservoir(1), WeightedReservoir(9)
    one.update_many([1, 2])
    merged.merge(old := load(FIXTURES / "successive.state"))
    product = WeightedReservoir(2, scheme="product")
    for sampler, words in (
        (one, "at least 2"),
        (product, "scheme='successive'"),
        (old, "without its weights"),
        (merged, "without its weights"),
    ):
        with pytest.raises(ValueError, match=words):
            sampler.adjusted_weights()


def test_two_samplers_from_one_record_share_nothing():
    source = WeightedReservoir(size=5, seed=1)
    source.update_many(range(20), [2.0] * 20)
    record = source.to_record()
    fed, idle = (WeightedReservoir.from_record(record) for _ in range(2))
    fed.update_many(range(100, 200), [50.0] * 100)
    assert idle.sample == source.sample != fed.sample
    assert list(idle.adjusted_weights()) == list(source.adjusted_weights())
