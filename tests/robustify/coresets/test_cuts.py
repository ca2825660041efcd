from collections import Counter
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustify.coresets import Cuts, CutSparsifier


def every_cut(masks, weights, vertices):
    """By the sums over subsets: an edge is cut unless it lies within one side."""
    within = np.bincount(masks, weights, 2**vertices).astype(float)
    for bit in range(vertices):
        halves = within.reshape(-1, 2, 2**bit)
        halves[:, 1] += halves[:, 0]
    return (within[-1] - within - within[::-1])[1:-1]


def masks_of(edges):
    return [sum(1 << vertex for vertex in set(edge)) for edge in edges]


def test_every_cut_of_a_million_edges_is_right_along_the_way():
    coins = np.random.default_rng(1)
    edges = coins.integers(8, size=(10**6, 4)) + 8 * coins.integers(2, size=(10**6, 1))
    edges[[200_000, 500_000, 900_000], 0] ^= 8
    masks = np.bitwise_or.reduce(1 << edges, axis=1)
    graph = CutSparsifier(vertices=16, alpha=0.25, beta=1e-6, seed=1)
    for stop in 1000, 30_000, 300_000, 600_000, 10**6:
        graph.update_many(edges[graph.count : stop])
        held, weights = zip(*graph.edges, strict=True)
        found, truth = every_cut(masks_of(held), weights, 16), every_cut(masks[:stop], None, 16)
        assert np.all(np.abs(found - truth) <= 0.25 * truth + 1e-6)
    assert graph.cut(range(8)) == 3
    assert graph.guarantee.certified
    assert graph.accepted <= 150_000


hypergraphs = st.lists(
    st.tuples(st.sets(st.integers(0, 5)), st.sampled_from([0, 1e-20, 0.5, 1, 3, 1e20])), max_size=12
)


@given(hypergraphs)
def test_a_share_is_never_too_small_and_seldom_loose(hypergraph):
    problem, weights = Cuts(6), np.array([weight for _, weight in hypergraph], float)
    edges = problem.checked([edge for edge, _ in hypergraph])
    sides = [np.flatnonzero(bits) for bits in product((0, 1), repeat=6)]
    cuts = [problem.costs(edges, [side]) @ weights for side in sides]
    probes = problem.checked([edge for size in (2, 4) for edge in combinations(range(6), size)])
    crossed = np.array([problem.costs(probes, [side]) for side in sides]).T > 0
    least = np.array([min(np.compress(row, cuts)) for row in crossed])
    proved = 1 / problem.bound(edges, weights, None).shares(probes, np.ones(len(probes)))
    assert np.all((0.9 * least <= proved) & (proved <= least * (1 + 1e-9)))


def test_every_partition_is_right_with_k_cuts():
    coins = np.random.default_rng(2)
    edges = coins.choice(5, size=(60_000, 3), p=[0.6, 0.3, 0.09, 0.009, 0.001])
    weights = coins.lognormal(size=len(edges))
    graph = CutSparsifier(5, alpha=0.25, beta=1e-6, k_cuts=True, seed=1)
    graph.update_many(edges, weights)
    assert graph.accepted < len(edges) / 2
    for labels in map(np.array, product(range(3), repeat=4)):
        labels = np.append(labels, 0)
        truth = weights[np.ptp(labels[edges], axis=1) > 0].sum()
        parts = [np.flatnonzero(labels == label) for label in (1, 2)]
        assert graph.cut(*parts) == pytest.approx(truth, rel=0.25)


def test_named_vertices_and_edges_that_cut_nothing():
    graph = CutSparsifier(["w", "x", "y", "z"], alpha=0.25)
    graph.update_many([["x"], [], ("x", "x"), {"x", "y"}, iter("yx")], [1, 1, 1, 2, 0.5])
    assert not graph.update(["y", "z"], 0)
    assert (graph.edges, graph.count, graph.accepted) == ([(("x", "y"), 2.5)], 6, 2)
    assert (graph.cut({"x"}), graph.cut({"z"}), graph.cut([])) == (2.5, 0, 0)


@pytest.mark.parametrize("vertices", [3, [2, 0, 1]])
@pytest.mark.parametrize("kind", ["i1", "u8"])
def test_an_array_is_read_as_its_lists_are(vertices, kind):
    edges = [[2, 0, 0], [1, 1, 1], [0, 1, 2]]
    listed, arrayed = (CutSparsifier(vertices, alpha=0.25) for _ in "ab")
    listed.update_many(edges)
    arrayed.update_many(np.array(edges, kind))
    assert arrayed.edges == listed.edges != []


def test_a_table_holds_an_edge_in_each_row():
    graph = CutSparsifier(3, alpha=0.25)
    graph.update_many(pd.DataFrame({"from": [0, 1], "to": [1, 2]}))
    graph.update_many(pd.Series([[0, 1, 2]]))
    assert Counter(graph.items) == Counter([(0, 1), (1, 2), (0, 1, 2)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda graph: graph.update_many([(0, 1), (0, 4)]), "4 is not one of the 4 vertices"),
        (lambda graph: graph.update_many(np.array([(0, 1), (0, 4)])), "4 is not one of"),
        (lambda graph: graph.update_many(np.array([(0, -1)])), "-1 is not one of"),
        (lambda graph: graph.update((0, -1)), "not one of"),
        (lambda graph: graph.update((0, 0.5)), "not one of"),
        (lambda graph: graph.update((0, 1), -1), "negative"),
        (lambda graph: graph.update_many([0, 1]), "collection of vertices"),
        (lambda graph: graph.update("01"), "collection of vertices"),
        (lambda graph: graph.update([[0], 1]), "hashable"),
        (lambda graph: graph.cut([True, False, True, False]), "mask"),
        (lambda graph: graph.cut([0], [1]), "k_cuts=True"),
        (lambda graph: graph.cut([0], [0]), "share a vertex"),
        (lambda graph: CutSparsifier([1, 1], alpha=0.1), "twice"),
    ],
)
def test_bad_input_changes_nothing(call, message):
    graph = CutSparsifier(4, alpha=0.25)
    graph.update((2, 3))
    with pytest.raises((ValueError, TypeError), match=message):
        call(graph)
    assert (graph.count, graph.edges) == (1, [((2, 3), 1)])


def test_the_guarantee_notices_the_growth():
    graph = CutSparsifier(3, alpha=0.25, growth=100)
    graph.update_many([(0, 1)] * 100)
    assert graph.guarantee.certified
    graph.update((1, 2), 0.5)
    assert "past growth=100" in graph.guarantee.reason
