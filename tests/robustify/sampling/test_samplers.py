import math
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustify.sampling import (
    BernoulliSample,
    Boxes,
    Halfspaces,
    Intervals,
    Prefixes,
    Reservoir,
    Singletons,
    WeightedReservoir,
)

SAMPLERS = {
    "reservoir": partial(Reservoir, 4),
    "replacing": partial(Reservoir, 4, replace=True),
    "bernoulli": partial(BernoulliSample, 0.1),
    "successive": partial(WeightedReservoir, 4),
    "product": partial(WeightedReservoir, 4, scheme="product"),
}
each_sampler = pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)
each_scheme = pytest.mark.parametrize("scheme", ["successive", "product"])


@each_sampler
@given(st.lists(st.integers(0, 200), max_size=4), st.integers(0, 99))
def test_the_sample_does_not_depend_on_how_the_stream_is_cut(make, cuts, seed):
    single, batched, ends = make(seed=seed), make(seed=seed), [0, *sorted(cuts), 200]
    for item in range(200):
        assert single.update(item) == (item in single.sample)
    for start, stop in pairwise(ends):
        batched.update_many(np.arange(start, stop))
    assert (batched.sample, batched.count) == (single.sample, 200)


@pytest.mark.parametrize("column", [list, iter, np.array, pd.Series, pl.Series, pa.array])
def test_every_container_gives_the_same_items(column):
    words = [f"w{index}" for index in range(100)]
    given, plain = Reservoir(5, seed=1), Reservoir(5, seed=1)
    given.update_many(column(words))
    plain.update_many(words)
    assert given.sample == plain.sample


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_the_items_of_a_table_are_its_rows(table):
    reservoir = Reservoir(5)
    reservoir.update_many(table({"name": ["a", "b"], "age": [1, 2]}))
    assert reservoir.sample == [("a", 1), ("b", 2)]


def test_rows_are_copied_out_of_their_array():
    rows, reservoir = np.ones((3, 2)), Reservoir(5)
    reservoir.update_many(rows)
    reservoir.update(rows[0])
    rows[:] = 0
    assert np.array(reservoir.sample).tolist() == [[1, 1]] * 4


@each_scheme
def test_a_short_stream_is_returned_but_for_its_zero_weights(scheme):
    reservoir = WeightedReservoir(4, scheme=scheme)
    reservoir.update_many(["a", "b", "c", "d"], [5e-324, 0, 1.7e308, 0])
    assert sorted(reservoir.sample) == ["a", "c"]
    assert not reservoir.guarantee.certified


@each_scheme
@pytest.mark.parametrize("bad", [math.nan, math.inf, -1, "1", None, 10**400])
def test_a_bad_weight_changes_nothing(scheme, bad):
    tried, untouched = (WeightedReservoir(3, scheme=scheme, seed=1) for _ in range(2))
    for attempt in (
        lambda: tried.update("x", bad),
        lambda: tried.update_many(["x", "y"], [1, bad]),
        lambda: tried.update_many(iter(range(140_001)), iter([*[1] * 140_000, bad])),
    ):
        with pytest.raises((ValueError, TypeError), match="weight"):
            attempt()
    with pytest.raises(ValueError, match="differ in length"):
        tried.update_many([1, 2], [1])
    for sampler in (tried, untouched):
        sampler.update_many(range(50), range(50))
    assert (tried.sample, tried.count) == (untouched.sample, 50)


@pytest.mark.parametrize(
    ("ranges", "good", "bad"),
    [
        (Prefixes(range(10)), 9, 10),
        (Prefixes(range(10)), 3.0, 3.5),
        (Prefixes("int64"), 2**63 - 1, 2**63),
        (Prefixes(range(2**3500)), 2**3499 + 1, -1),
        (Intervals("float64"), 1e308, math.inf),
        (Intervals("float64"), 0.5, math.nan),
        (Intervals("float64"), 2**53, 2**53 + 1),
        (Intervals((0, 1)), 1, "1"),
        (Boxes(range(5), dim=2), [4, 4], [4, 5]),
        (Halfspaces(dim=2), [0, 1], [0, 1, 2]),
        (Singletons(), "a", None),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_outside_the_universe_changes_nothing(ranges, good, bad):
    reservoir = Reservoir(3, ranges=ranges)
    reservoir.update(good)
    for attempt in (
        lambda: reservoir.update(bad),
        lambda: reservoir.update_many([good, bad]),
        lambda: reservoir.update_many(iter([*[good] * 2**17, bad])),
    ):
        with pytest.raises((ValueError, TypeError)):
            attempt()
    assert (np.array(reservoir.sample).tolist(), reservoir.count) == ([good], 1)


@each_sampler
def test_merges_that_would_not_be_uniform_are_refused(make):
    sampler, other = make(seed=1), make(seed=2)
    sampler.merge(other)
    for same_coins in (sampler, other, make(seed=1)):
        with pytest.raises(ValueError, match="share their coins"):
            sampler.merge(same_coins)
    with pytest.raises((TypeError, ValueError), match="cannot merge"):
        sampler.merge(Reservoir(5))
    assert not sampler.guarantee.certified


def test_the_certified_size_is_the_least_and_holds_for_its_length():
    target = {"alpha": 0.2, "beta": 0.05, "length": 10**6}
    reservoir = Reservoir.for_accuracy(Intervals("int64"), **target)
    assert reservoir.guarantee.certified
    smaller = Reservoir(reservoir.size - 1, ranges=Intervals("int64"), **target)
    assert f"size={reservoir.size:,} would do" in smaller.guarantee.reason
    reservoir.update_many(np.arange(10**6 + 1))
    assert "passed length" in reservoir.guarantee.reason


def test_a_bernoulli_rate_is_certified_only_once_the_stream_is_long_enough():
    sampler = BernoulliSample.for_accuracy(Prefixes(range(100)), alpha=0.2, length=10**5)
    sampler.update_many(np.arange(10**5 - 1) % 100)
    assert "only from 100,000 items" in sampler.guarantee.reason
    sampler.update(1)
    assert sampler.guarantee.certified
    assert sampler.rate < 0.01


def test_with_no_alpha_the_least_that_is_proved_is_reported():
    alpha = Reservoir(10_000, ranges=Prefixes()).guarantee.alpha
    assert Reservoir(10_000, ranges=Prefixes(), alpha=alpha).guarantee.certified
    assert not Reservoir(10_000, ranges=Prefixes(), alpha=alpha - 2e-4).guarantee.certified


def test_a_batch_that_fails_shows_none_of_its_coins():
    reservoir, glimpses = Reservoir(50, seed=1), []

    def spy():
        yield from range(200_000)
        glimpses.extend(reservoir.sample)
        raise OSError

    with pytest.raises(OSError):  # noqa: PT011
        reservoir.update_many(spy())
    with pytest.raises(OverflowError, match="at most"):
        Reservoir(9500, replace=True).update_many(range(10**15))
    assert glimpses == reservoir.sample == []
