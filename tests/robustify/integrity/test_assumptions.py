"""A certificate is withdrawn once the updates or the answers show an assumption to be false."""

import copy

import numpy as np
import pandas as pd
import pytest
from datasketches import hll_sketch
from scipy.stats import poisson

from oblivious import AMS, KMV, ExactF2, wrap
from oblivious.keys import census as _census
from robustify import (
    BudgetExhausted,
    ExactCounting,
    OutOfBounds,
    PlainSketch,
    RobustInterruptions,
    RobustMedian,
    SketchSwitching,
    load,
    plan,
    save,
)
from robustify.cluster import update_from
from robustify.coresets import MergeReduce, Rows, RowSampler
from robustify.sampling import Quantiles, SubsetFractions
from tests.support import Skewed, collecting

# So small a beta allows only some thousands of keys.
FEW_KEYS = {"alpha": 0.2, "beta": 1e-11, "distinct_keys": 3000, "seed": 1}
COUNTERS = {
    "f0": lambda: PlainSketch(KMV(4096), **FEW_KEYS),
    "f2": lambda: PlainSketch(AMS(4096, rows=31), **FEW_KEYS),
    "adapter": lambda: PlainSketch(wrap(hll_sketch(12), alpha=0.1, beta=1e-12), **FEW_KEYS),
}


def reason(thing):
    """It must outlast a checkpoint."""
    save(thing, "state")
    assert load("state").guarantee == thing.guarantee
    assert (thing.guarantee.certified, thing.guarantee.beta) == (False, 1)
    return thing.guarantee.reason


def singly(counter, keys):
    for key in keys:
        counter.update(key)


def in_windows(counter, keys):
    for start in range(0, len(keys), 400):
        counter.update_many(keys[start : start + 400])
        counter.clear()


@pytest.mark.parametrize("feed", [singly, in_windows, lambda each, keys: each.update_many(keys)])
@pytest.mark.parametrize("name", COUNTERS)
def test_the_updates_show_too_many_keys(name, feed):
    counter = COUNTERS[name]()
    feed(counter, [*range(3000)] * 5)
    assert "at most 3,000 distinct keys are ever seen" in counter.guarantee.assumptions
    assert counter.guarantee.certified
    feed(counter, range(12_000))
    assert "more than the 3,000 distinct keys" in reason(counter)


def test_the_workers_show_too_many_keys():
    pd.DataFrame({"key": range(12_000)}).to_parquet("data.parquet", row_group_size=1000)
    update_from(f2 := COUNTERS["f2"](), "data.parquet", key="key")
    assert "more than the 3,000 distinct keys" in reason(f2)


def test_the_census_seldom_cries_wolf():
    assert poisson.sf(_census._TOO_MANY - 1, _census._EXPECTED) < 1e-8


@pytest.mark.parametrize("name", ["f0", "adapter"])
def test_an_answer_shows_too_many_keys(name):
    counter = COUNTERS[name]()
    counter.update_many(range(4500))
    assert counter.guarantee.certified
    counter.estimate()
    counter.clear()
    assert "an answer of 4." in reason(counter)


def test_a_distinct_count_planned_for_a_hundred_million_keys_takes_five_billion():
    f0 = plan("f0", alpha=0.2, beta=0.01, queries=9, distinct_keys=10**8).best.build(
        start_exact=False
    )
    assert f0.guarantee.certified
    least = f0._bank.cells()  # As they would be after so many, which would take a minute.
    least[:] = np.arange(1, least.size + 1, dtype=np.uint64) * np.uint64(2**64 // (5 * 10**9))
    assert f0.estimate() == pytest.approx(5e9, rel=0.01)
    assert "more than the 100,000,000 distinct keys" in reason(f0)


def test_a_table_knows_its_keys():
    table = ExactCounting(distinct_keys=3000, beta=1e-11)
    table.update_many(range(3000))
    assert table.guarantee.certified
    table.update(-1)
    assert "more than the 3,000" in reason(table)


def test_an_answer_outside_the_bounds():
    f2 = RobustMedian(ExactF2(), copies=301, alpha=0.2, max_queries=5, bounds=(1, 100), seed=1)
    f2.update("a", 10)
    assert f2.estimate() == pytest.approx(100, rel=0.2)
    assert f2.guarantee.certified
    f2.update("a", 90)
    with pytest.raises(OutOfBounds):
        f2.estimate()
    assert "outside bounds=(1, 100)" in reason(f2)


def test_more_flips_than_were_assumed_but_not_more_queries():
    limited = SketchSwitching(ExactF2(), copies=3, alpha=0.2, max_queries=3)
    f2 = SketchSwitching(ExactF2(), copies=3, alpha=0.2)
    for weight in 1, 10, 100:
        assert f2.guarantee.certified
        for each in f2, limited:
            each.update("a", weight)
            each.estimate()
    assert "the answer has changed 3 time(s)" in reason(f2)
    assert limited.budget.exhausted
    assert limited.guarantee.certified


def test_more_interruptions_than_were_assumed():
    base = wrap(collecting(lambda _: Skewed(), made := []), exact=True)
    f2 = RobustInterruptions(base, interruptions=0, alpha=0.2)
    made[-2].factor = 2
    f2.update("a")
    assert f2.guarantee.certified
    f2.estimate()
    f2.update("a")
    with pytest.raises(BudgetExhausted):
        f2.estimate()
    assert "has disagreed" in f2.guarantee.reason


def test_more_subsets_than_were_assumed():
    numbers = SubsetFractions(alpha=0.1, subsets=2, seed=1)
    numbers.update_many(range(10))
    for subset in {1}, {1, 2}, [1], lambda number: number == 1:
        numbers.fraction(subset)
    assert numbers.guarantee.certified
    numbers.fraction({3})
    assert "more than subsets=2" in reason(numbers)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ExactCounting(distinct_keys=9),
        lambda: Quantiles(0.1),
        lambda: RowSampler(2, alpha=0.5),
    ],
)
def test_the_assumptions_exclude_a_second_instance(make):
    original = make()
    (assumption,) = (
        each for each in copy.deepcopy(original).guarantee.assumptions if "fork" in each
    )
    assert "a copy" in assumption
    assert "only one of the original and its duplicates" in assumption


def timestamps(latency):
    start = 1.7e15 + 1000 * np.arange(300_000)
    rows = np.column_stack([start, start])
    rows[100_000::40_000, 1] += latency
    return rows


def low_tree():
    tree = MergeReduce(Rows(2), alpha=0.9, beta=0.5, length=10**6, seed=1)
    assert tree._store.plan.block(tree._problem, 0) < 100_000
    return tree


@pytest.mark.parametrize("make", [lambda: RowSampler(2, alpha=0.25, seed=1), low_tree])
class TestDependentColumns:
    @pytest.mark.parametrize("latency", [50, 10])
    def test_a_few_dozen_roundings_are_data(self, make, latency):
        (rows := make()).update_many(timestamps(latency))
        assert "subtract their common part" in reason(rows)

    def test_less_than_that_is_noticed_by_the_query_that_depends_on_it(self, make):
        (rows := make()).update_many(timestamps(0.5))
        rows.cost([1, 1])
        assert rows.guarantee.certified
        rows.cost([-1, 1])
        assert "cancelled the columns" in reason(rows)

    def test_equal_columns_stay_certified(self, make):
        (rows := make()).update_many(timestamps(0))
        assert (rows.cost([-1, 1]), rows.guarantee.certified) == (0, True)


def test_integers_that_floats_cannot_tell_apart():
    start = 1_700_000_000_000_000_000 + 1024 * np.arange(10)
    (rows := RowSampler(2, alpha=0.25)).update_many(np.column_stack([start, start + 50]))

    def asking_meanwhile():
        assert rows.guarantee.certified
        rows.cost([-1, 1])
        yield [1.7e18, 1.7e18]

    rows.update_many(asking_meanwhile())
    assert "cancelled the columns" in reason(rows)
