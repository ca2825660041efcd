from collections import Counter
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np
import pytest
from scipy.stats import chi2, norm

from robustify.coresets import (
    Cuts,
    CutSparsifier,
    ImportanceSum,
    MergeReduce,
    OnlineSampler,
    Problem,
    Rows,
    RowSampler,
    Sums,
)
from tests.support import assert_distributed


def test_decisions_have_the_stated_chances():
    seen = Counter()
    for seed in range(1500):
        total = ImportanceSum(alpha=0.5, amplification=1, seed=seed)
        total.update_many([1, 1, 2])
        seen[round(total.estimate())] += 1
    # The second is kept at 1/2, and the third at 2/5 after that, or else at 2/3.
    odds = {8: 1 / 2 * 2 / 5, 3: 1 / 2 * 3 / 5, 4: 1 / 2 * 2 / 3, 1: 1 / 2 * 1 / 3}
    assert_distributed(seen, odds)


def test_a_sum_holds_against_a_stream_that_reads_it():
    total, truth = ImportanceSum(alpha=0.2, beta=1e-6, seed=1), 0.0
    for _ in range(400):
        batch = np.full(500, truth / (10_000 if total.estimate() > truth else 100_000) or 1.0)
        total.update_many(batch)
        truth += batch.sum()
        assert total.estimate() == pytest.approx(truth, rel=0.2)
    assert total.guarantee.certified
    assert total.stored < total.count / 4


def streams(length):
    coins = np.random.default_rng(1)
    return {
        "sums": (Sums(), coins.lognormal(size=length), None),
        "cuts": (Cuts(16), coins.integers(16, size=(length, 9)), [range(3)]),
        "rows": (Rows(3), coins.normal(size=(length, 3)), [1, 2, 3]),
    }


@pytest.mark.parametrize("size", [None, 100])
@pytest.mark.parametrize("name", ["sums", "cuts", "rows"])
def test_batches_change_nothing(name, size):
    problem, items, _ = streams(400)[name]
    options = {"alpha": 0.5, "amplification": 6, "size": size, "seed": 1}
    whole, singly = OnlineSampler(problem, **options), OnlineSampler(problem, **options)
    whole.update_many(iter(items))
    assert sum(map(singly.update, items)) == singly.accepted == whole.accepted < len(items)
    assert singly.weights == pytest.approx(whole.weights)


def test_decisions_are_never_taken_back():
    problem, items, _ = streams(20_000)["rows"]
    sampler = OnlineSampler(problem, alpha=0.5, amplification=20, seed=1)
    sampler.update_many(items[:5000])
    before = sampler.items, sampler.weights
    sampler.update_many(items[5000:])
    for old, new in zip(before, (sampler.items, sampler.weights), strict=True):
        np.testing.assert_array_equal(old, new[: len(old)])


@pytest.mark.parametrize("size", [None, 100])
def test_an_iterator_that_goes_wrong_changes_nothing(size):
    broken, clean = (OnlineSampler(Sums(), alpha=0.2, size=size, seed=1) for _ in "ab")
    with pytest.raises(ValueError, match="negative"):
        broken.update_many(chain(repeat(1, 200_000), [-1]))
    for total in broken, clean:
        total.update_many(range(10_000))
    assert (broken.count, broken.weights.tolist()) == (clean.count, clean.weights.tolist())


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize(("name", "length"), [("sums", 10**6), ("cuts", 30_000), ("rows", 300_000)])
def test_ten_times_the_stream_adds_less_than_half(name, length, online):
    problem, items, query = streams(length)[name]
    options = {"alpha": 0.25, "size": 3000, "seed": 1}
    coreset = MergeReduce(problem, **options)
    if online:
        coreset = OnlineSampler(problem, amplification=5000 / problem.dimension, **options)
    coreset.update_many(items[: length // 10])
    early = coreset.stored
    coreset.update_many(items[length // 10 :])
    assert coreset.stored < min(1.5 * early, 1.1 * 3000)
    truth = problem.costs(problem.checked(items), query).sum()
    assert coreset.cost(query) == pytest.approx(truth, rel=0.25)
    assert "size=3,000 is configured" in coreset.guarantee.reason


@pytest.mark.parametrize("name", ["sums", "cuts", "rows"])
def test_a_size_is_never_passed_and_is_put_to_use(name):
    problem, items, _ = streams(3000)[name]
    sampler = OnlineSampler(problem, alpha=0.25, amplification=300, size=200, seed=1)
    held = []
    for batch in np.array_split(items, 100):
        sampler.update_many(batch)
        held.append(sampler.stored)
    assert sampler.accepted > 800
    assert 150 < min(held[10:]) <= max(held) <= 200


def test_a_size_brings_its_own_amplification_and_keeps_a_rare_direction():
    rows = RowSampler(2, alpha=0.25, size=50, seed=1)
    rows.update_many([[0, 3]] + [[1, 0]] * 50_000)
    assert (rows.cost([0, 1]), rows.stored <= 50, rows.accepted < 2500) == (9, True, True)


def test_a_size_gives_way_to_items_that_cannot_be_spared():
    rows = RowSampler(30, alpha=0.25, size=10, seed=1)
    rows.update_many(np.eye(30))
    np.testing.assert_array_equal(rows.matrix(), np.eye(30))


def test_a_size_is_about_as_good_as_a_uniform_sample_where_that_is_best():
    """So many reduces must add no bias, and little variance."""
    size, length, runs = 100, 2000, 80
    marked = np.column_stack([np.ones(length), np.arange(length) % 2])
    errors = []
    for seed in range(runs):
        sampler = OnlineSampler(Firsts(), alpha=0.25, amplification=500, size=size, seed=seed)
        sampler.update_many(marked)
        errors.append(sampler.cost(1) / (length / 2) - 1)
    # Tossing a coin for each item, to keep as many as a reduce leaves, gives this variance.
    variance = 2 / (size * 7 / 8)
    assert abs(np.mean(errors)) < norm.isf(1e-6) * np.sqrt(variance / runs)
    assert np.sum(np.square(errors)) < chi2.isf(1e-6, runs) * variance


def test_a_certified_tree_says_when_it_is_outgrown():
    tree = MergeReduce(Sums(), alpha=0.5, beta=1e-6, length=100_000, seed=1)
    tree.update_many(np.ones(100_000))
    assert tree.cost(None) == pytest.approx(100_000, rel=0.5)
    assert (tree.guarantee.certified, tree.guarantee.beta <= 1e-6) == (True, True)
    assert tree.stored < 50_000
    tree.update_many(np.ones(10**6))
    assert "outgrown" in tree.guarantee.reason


@pytest.mark.parametrize("make", [CutSparsifier, RowSampler])
def test_the_combination_is_certified(make):
    edges = np.random.default_rng(1).integers(3, size=(500_000, 3 if make is RowSampler else 2))
    both = make(3, alpha=0.9, beta=1e-6, merge_reduce=True, seed=1)
    both.update_many(edges)
    query = [1, -1, 0] if make is RowSampler else [[0]]
    truth = both._problem.costs(both._problem.checked(edges), query).sum()
    assert both.cost(query) == pytest.approx(truth, rel=0.9)
    assert both.guarantee.certified
    assert both.amplification > make(3, alpha=0.9, beta=1e-6).amplification


def test_the_certified_amplification_is_the_least():
    least = ImportanceSum(alpha=0.1).amplification
    assert ImportanceSum(alpha=0.1, amplification=least).guarantee.certified
    reason = ImportanceSum(alpha=0.1, amplification=least - 1).guarantee.reason
    assert f"amplification={least:,.0f} would do" in reason


def test_a_sum_starts_at_its_first_positive_item():
    total = ImportanceSum(alpha=0.1, growth=1000)
    total.update_many([0, 1, 1e-9, 900])
    assert total.guarantee.certified
    total.update(200)
    assert "past growth=1000" in total.guarantee.reason


@dataclass
class ColumnTotals:
    totals: np.ndarray

    def shares(self, items, weights):
        return (weights[:, None] * items / np.maximum(self.totals, 1e-100)).max(axis=1)


class Columns(Problem):
    dimension = 2

    def checked(self, items):
        return np.reshape(items, (-1, 2))

    def costs(self, items, query):
        return items[:, query]

    def bound(self, items, weights, previous):
        return ColumnTotals(weights @ items)


class Firsts(Columns):
    """Items are sampled by their first column alone."""

    def bound(self, items, weights, previous):
        return ColumnTotals(np.array([weights @ items[:, 0], np.inf]))


def test_a_problem_of_ones_own():
    with pytest.raises(ValueError, match="give it an amplification"):
        OnlineSampler(Columns(), alpha=0.25)
    sampler = OnlineSampler(Columns(), alpha=0.25, amplification=1000, size=4000, seed=1)
    sampler.update_many([[1, 0]] * 100_000 + [[0, 5]])
    assert (sampler.cost(0), sampler.cost(1)) == (pytest.approx(100_000, rel=0.25), 5)
    assert "your own" in sampler.guarantee.reason


def test_a_subclass_is_not_certified():
    class Careless(Sums):
        pass

    assert not OnlineSampler(Careless(), alpha=0.5, amplification=1e9).guarantee.certified


def test_an_interrupted_batch_changes_nothing(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    total = ImportanceSum(alpha=0.1, seed=1)
    total.update_many([1, 2])
    with monkeypatch.context() as patch:
        patch.setattr(Sums, "bound", interrupt)
        with pytest.raises(KeyboardInterrupt):
            total.update_many(np.ones(10_000))
    assert (total.count, total.estimate()) == (2, 3)
