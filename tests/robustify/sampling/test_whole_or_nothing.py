"""Extremes, counts of gaps, columns and weights change in the same stroke as the sample."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robustify._items import reading
from robustify.sampling import Quantiles, Reservoir, WeightedReservoir
from tests.robustify.integrity import test_containers as containers
from tests.robustify.integrity.test_interruptions import check_each_moment

SKIPPING = {"skip_missing": True, "seed": 1}


def state(ranks):
    return repr([ranks.size, ranks.count, ranks.missing, ranks.sample, ranks.quantiles([0, 1])])


@pytest.mark.parametrize(
    ("length", "call"),
    [
        (3, lambda ranks: ranks.update(-1)),
        (900, lambda ranks: ranks.update(-1)),
        (900, lambda ranks: ranks.update_many([None, 1000, -1])),
        (3, lambda ranks: ranks.update_many(iter([None, -1, 2**70 + 1]))),
    ],
)
def test_quantiles_that_are_cut_short(length, call, monkeypatch):
    monkeypatch.setattr(reading, "_PIECE_LENGTH", 2)
    ranks = Quantiles(0.9, length=1000, **SKIPPING)
    ranks.update_many(range(length))
    none, whole = check_each_moment(ranks, call, state)
    assert none != whole


def test_a_merge_that_widens_and_is_cut_short():
    ranks, other = (Quantiles(0.9, length=1000, skip_missing=True, seed=seed) for seed in (1, 2))
    ranks.update(1)
    other.update_many([None, 2**70 + 1])
    check_each_moment(ranks, lambda each: each.merge(other), state)


def test_a_weighted_frame_that_is_cut_short():
    def outcome(each):
        return each.count, each.missing, each.sample, each._layout, [*each.adjusted_weights()]

    sampler, frame = WeightedReservoir(3, **SKIPPING), pd.DataFrame({"a": range(5)})
    sampler.update_many([(7,), (8,)])
    check_each_moment(sampler, lambda each: each.update_many(frame, [1, None, 9, 5, 2]), outcome)


def test_a_small_batch_does_not_copy_the_sample():
    ranks = Quantiles(0.05, **SKIPPING)
    ranks.update_many(["a"] * 100_000)
    tracemalloc.start()
    ranks.update_many(["b", None, "a"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000


def answers(ranks):
    values = ranks.count and [*ranks.sample, *ranks.quantiles([0, 0.5, 1])]
    return ranks.size, ranks.missing, values


USES = {
    "quantiles": containers.fed(lambda: Quantiles(0.9, length=9, seed=1), answers),
    "skipping": containers.fed(lambda: Quantiles(0.9, length=9, **SKIPPING), answers),
    "items": containers.fed(lambda: Reservoir(2, **SKIPPING), lambda x: (x.missing, x.count)),
    "weights": containers.as_weights(lambda: WeightedReservoir(2, **SKIPPING), containers.sample),
}


@pytest.mark.parametrize("name", [name for name in containers.COLUMNS if "table" not in name])
@settings(max_examples=6)
@given(st.data())
def test_a_column_is_the_list_of_its_values(name, data):
    make, values = containers.COLUMNS[name]
    column = make(data.draw(st.lists(values, min_size=1, max_size=4)))
    for purpose, use in USES.items():
        expected = containers.outcome(use, containers.listed(column))
        assert containers.outcome(use, column) == expected, purpose


def test_the_callers_array_is_not_kept():
    ranks, days = Quantiles(0.5), np.arange(3).astype("M8[D]")
    ranks.update_many(days)
    days[:] = days[1]
    assert [*map(str, ranks.quantiles([0, 1]))] == ["1970-01-01", "1970-01-03"]
