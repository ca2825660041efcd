"""Nothing that is handed out, or handed in, is the state."""

import copy
from dataclasses import dataclass

import numpy as np
import pytest

from oblivious import wrap
from robustify import sampling
from tests.robustify.checkpoints.catalogue import KINDS, later_answers, midway
from tests.robustify.integrity.test_foreign_copies import Linear

ASKED = "counters", "matrix", "centre", "clusters"


def spoil(value):
    if isinstance(value, np.ndarray):
        value.fill(0)
    elif isinstance(value, list | tuple):
        for each in value:
            spoil(each)
    elif hasattr(value, "__dataclass_fields__"):
        spoil(list(vars(value).values()))
    if isinstance(value, list | dict | set):
        value.clear()


@pytest.mark.parametrize("name", [name for name in KINDS if name != "advice"])
def test_to_write_to_a_result_changes_no_later_answer(name):
    made = midway(name)
    untouched, shallow = copy.deepcopy(made), copy.copy(made)
    for attribute in dir(made):
        of_the_class = isinstance(getattr(type(made), attribute, None), dict | type)
        if not attribute.startswith("_") and not of_the_class:
            value = getattr(made, attribute, None)
            spoil(value() if attribute in ASKED else value)
    expected = later_answers(name, untouched)
    assert later_answers(name, made) == expected
    assert later_answers(name, shallow) == expected


def test_the_rows_of_a_sample():
    places = sampling.RangeCounts(alpha=0.1, dim=2)
    places.update_many(np.ones((10, 2)))
    for row in places.sample:
        row *= 100
    assert places.between([0, 0], [2, 2]) == 10


@dataclass
class Visit:
    pages: list


@pytest.mark.parametrize(
    "make",
    [
        lambda: sampling.Reservoir(9),
        lambda: sampling.Reservoir(1, replace=True),
        lambda: sampling.BernoulliSample(1),
        lambda: sampling.WeightedReservoir(9),
        lambda: sampling.WeightedReservoir(9, scheme="product"),
    ],
)
@pytest.mark.parametrize("singly", [False, True])
def test_items_that_can_change(make, singly):
    sampler, known_by_identity = make(), object()
    item = ([1], {"a": {2}}, Visit([3]), known_by_identity)
    sampler.update(item) if singly else sampler.update_many([item])
    for each in item, sampler.sample[0]:
        spoil(each)
    assert sampler.sample == [([1], {"a": {2}}, Visit([3]), known_by_identity)]


def test_a_test_for_a_subset_cannot_change_the_items():
    rows = sampling.SubsetFractions(alpha=0.1, subsets=9)
    rows.update_many([[1], [0]])
    assert rows.fraction(list.pop) == rows.fraction(list.pop) == 0.5


def test_the_counters_of_an_adapter():
    f2 = wrap(lambda seed: Linear(seed))
    f2.update("a", 3)
    f2.counters().fill(0)
    assert f2.estimate() == 9


def test_the_cells_of_an_array_of_objects():
    table, sampler = np.empty((1, 2), object), sampling.Reservoir(1)
    table[0, 0] = [1]
    sampler.update_many(table)
    table[0, 0].clear()
    assert sampler.sample[0][0] == [1]
