"""A lower bound on the least cut that an edge crosses, for all edges at once.

Flows are taken along a tree, as in Gusfield, "Very Simple Methods for All Pairs Network Flow
Analysis". The vertices are then lined up so that the least flow on the path between two of them
is the least gap between their places.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oblivious.runtime.jit import Floats, Integers
from robustify.coresets._edges import Edges
from robustify.coresets._problem import never_zero

_NEAR_ENOUGH = 0.97


@dataclass(frozen=True, eq=False)
class CutBound:
    places: Integers
    gaps: Floats
    """After each place. The last is 0."""

    def shares(self, items: Edges, weights: Floats) -> Floats:
        first, last = items.extremes(self.places)
        level = np.frexp(np.maximum(last - first, 1))[1] - 1
        least = np.minimum(self._minima[level, first], self._minima[level, last - (1 << level)])
        with np.errstate(all="ignore"):
            return never_zero(weights / least, (first < last) & (weights > 0))

    @cached_property
    def _minima(self) -> Floats:
        """Row j has the least of the 2 ** j gaps from each place on."""
        rows = [self.gaps]
        while 2 ** len(rows) < len(self.gaps):
            rows.append(np.minimum(rows[-1], np.roll(rows[-1], -(2 ** (len(rows) - 1)))))
        return np.array(rows)


def cut_bound(edges: Edges, weights: Floats, vertices: int) -> CutBound:
    useful = np.flatnonzero((edges.sizes > 1) & (weights > 0))
    if not len(useful):
        return CutBound(np.arange(vertices), np.zeros(vertices))
    return _lined_up(_flow_tree(*edges[useful].merged(weights[useful]), vertices), vertices)


def _flow_tree(edges: Edges, weights: Floats, vertices: int) -> list[tuple[float, int, int]]:
    from robustify.coresets._flows import Network

    network = Network(edges, weights, vertices)
    order = np.argsort(-network.degrees, kind="stable")
    attached = _weight_to_earlier(edges, weights, np.argsort(order))
    parents, tree, weakest = np.full(vertices, order[0]), [], np.inf
    for vertex in order[1:].tolist():
        parent = int(parents[vertex])
        # A cut either parts the earlier vertices, or crosses all that joins this one to them.
        flow = min(weakest, float(attached[vertex]))
        if flow < _NEAR_ENOUGH * network.degrees[vertex]:
            flow, side = network.separate(vertex, parent)
            parents[side & (parents == parent)] = vertex
        tree.append((flow, vertex, parent))
        weakest = min(weakest, flow)
    return tree


def _weight_to_earlier(edges: Edges, weights: Floats, ranks: Integers) -> Floats:
    """For each vertex, that of its edges which also have a vertex of a lower rank."""
    lowest, _ = edges.extremes(ranks)
    later = ranks[edges.members] > np.repeat(lowest, edges.sizes)
    totals = np.bincount(edges.members, later * np.repeat(weights, edges.sizes), len(ranks))
    return totals.astype(np.float64)


def _lined_up(tree: list[tuple[float, int, int]], vertices: int) -> CutBound:
    """Joins lines end to end, the best connected first."""
    line_of = [[vertex] for vertex in range(vertices)]
    gap_after = np.zeros(vertices)
    for flow, *ends in sorted(tree, reverse=True):
        short, long = sorted((line_of[end] for end in ends), key=len)
        gap_after[long[-1]] = flow
        long += short
        for vertex in short:
            line_of[vertex] = long
    return CutBound(np.argsort(line_of[0]), gap_after[line_of[0]])
