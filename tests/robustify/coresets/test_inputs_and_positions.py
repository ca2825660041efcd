"""Sparse rows, repeated edges, and where the items held came from."""

from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from robustify.coresets import CutSparsifier, MergeReduce, RowSampler, Sums, _sparse
from tests.robustify.integrity.test_interruptions import check_each_moment

COINS = np.random.default_rng(1)
ROWS = COINS.normal(size=(1500, 4)) * (COINS.random((1500, 4)) < 0.4)
WEIGHTS = COINS.lognormal(size=1500)


def sampler():
    return RowSampler(4, alpha=0.9, method="barrier", seed=1)


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
@pytest.mark.parametrize("weighed", [list, iter])
def test_sparse_rows_count_as_dense_ones(kind, weighed, monkeypatch):
    monkeypatch.setattr(_sparse, "_PIECE_ENTRIES", 1000)
    dense, thin = sampler(), sampler()
    dense.update_many(ROWS, WEIGHTS)
    thin.update_many(kind(ROWS[:-2]), weighed(WEIGHTS[:-2]))
    thin.update(kind(ROWS[-2:-1]), WEIGHTS[-2])
    thin.update_many(iter(sparse.csr_array(ROWS[-1:])), WEIGHTS[-1:])
    assert thin.matrix().tolist() == dense.matrix().tolist()
    assert thin.cost(kind([[1, 0, 2, 0]])) == dense.cost([1, 0, 2, 0])


@pytest.mark.parametrize(
    ("rows", "weights", "message"),
    [
        (ROWS[:, :3], None, "4 number"),
        (np.vstack([ROWS, [np.nan] * 4]), None, "finite"),
        (ROWS, WEIGHTS[1:], "differ in length"),
    ],
)
def test_a_bad_sparse_batch_changes_nothing(rows, weights, message, monkeypatch):
    monkeypatch.setattr(_sparse, "_PIECE_ENTRIES", 1000)
    with pytest.raises(ValueError, match=message):
        (untouched := sampler()).update_many(sparse.csr_array(rows), weights)
    assert (untouched.count, untouched.stored) == (0, 0)


def test_an_interrupted_sparse_batch(monkeypatch):
    monkeypatch.setattr(_sparse, "_PIECE_ENTRIES", 20)
    made, rows = RowSampler(4, alpha=0.5, seed=1), sparse.csr_array(ROWS[50:62])
    made.update_many(ROWS[:50])
    check_each_moment(made, lambda x: x.update_many(rows), lambda x: (x.count, *x.positions))


@pytest.mark.parametrize("options", [{"amplification": 5}, {"size": 50}, {"p": 1, "size": 50}])
def test_positions_index_the_stream(options):
    rows = RowSampler(4, alpha=0.5, seed=1, **options)
    for batch in np.array_split(ROWS, 5):
        rows.update_many(batch)
    assert rows.stored < 500
    np.testing.assert_array_equal(rows.items, ROWS[rows.positions])


def test_a_reduce_of_ones_own_loses_the_positions():
    class Pooled(Sums):
        def reduce(self, items, weights, **_):
            return np.array([items @ weights]), np.ones(1)

    tree = MergeReduce(Pooled(), alpha=0.5, size=40)
    tree.update_many(np.ones(500))
    assert tree.cost(None) == 500
    with pytest.raises(ValueError, match="not known"):
        _ = tree.positions


@pytest.mark.parametrize("size", [256, 2000])
def test_repeated_edges_that_fit_are_added_up_exactly(size):
    pairs = np.array(list(combinations(range(30), 2)))[:224]
    chosen = np.random.default_rng(1).integers(224, size=20_000)
    graph = CutSparsifier(30, alpha=0.25, size=size, seed=1)
    graph.update_many(pairs[chosen])
    assert dict(graph.edges) == dict(zip(map(tuple, pairs), np.bincount(chosen), strict=True))
    assert graph.items == list(map(tuple, pairs[chosen][graph.positions]))
    assert graph.stored <= size


def test_sampling_starts_when_the_edges_no_longer_fit():
    edges = np.random.default_rng(1).integers(8, size=(3000, 3))
    whole, pieces = (CutSparsifier(8, alpha=0.5, amplification=5, size=40, seed=1) for _ in "ab")
    whole.update_many(edges)
    for batch in np.array_split(edges, 100):
        pieces.update_many(batch)
    assert whole.edges == pieces.edges
    assert (whole.stored <= 40, whole.accepted < 500) == (True, True)
