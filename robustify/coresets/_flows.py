"""Minimum cuts between two vertices of a hypergraph, by scipy's maximum flow."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from oblivious.runtime.jit import Floats
from robustify.coresets._edges import Edges

# scipy takes 32-bit integers, and an arc's residual can reach twice its capacity.
_UNITS = 2**29
_NEAR_ENOUGH = 0.99


class Network:
    """An edge of two vertices is an arc each way. A larger one is a pipe that all of them share.

    No edge may come twice, or have fewer than two vertices.
    """

    def __init__(self, edges: Edges, weights: Floats, vertices: int) -> None:
        self._edges, self._weights, self._vertices = edges, weights, vertices
        self.degrees = np.bincount(edges.members, np.repeat(weights, edges.sizes), vertices)
        small, large = np.flatnonzero(edges.sizes == 2), np.flatnonzero(edges.sizes > 2)
        left, right = edges[small].members.reshape(-1, 2).T
        pipes = edges[large]
        inlets = vertices + 2 * np.arange(len(large))
        pin_inlets, pin_weights = (np.repeat(x, pipes.sizes) for x in (inlets, weights[large]))
        arcs = [
            (left, right, weights[small]),
            (right, left, weights[small]),
            (pipes.members, pin_inlets, pin_weights),
            (inlets, inlets + 1, weights[large]),
            (pin_inlets + 1, pipes.members, pin_weights),
        ]
        tails, heads, capacities = (np.concatenate(column) for column in zip(*arcs, strict=True))
        ends = tails.astype(np.int32), heads.astype(np.int32)
        self._graph = csr_array((capacities, ends), shape=(vertices + 2 * len(large),) * 2)

    def separate(self, source: int, sink: int) -> tuple[float, Any]:
        """A lower bound on every cut between them, and the source's side of a cut that is near it.

        The source is the one of lesser degree.
        """
        side, ceiling = np.arange(self._vertices) == source, float(self.degrees[source])
        while ceiling:
            graph = self._graph
            units = (np.minimum(graph.data, ceiling) / ceiling * _UNITS).astype(np.int32)
            graph = csr_array((units, graph.indices, graph.indptr), shape=graph.shape)
            result = maximum_flow(graph, source, sink)
            flow = int(result.flow_value) / _UNITS * ceiling
            if flow >= _NEAR_ENOUGH * ceiling:
                return flow, side
            reached = breadth_first_order((graph - result.flow) > 0, source, True, False)
            side = np.isin(np.arange(self._vertices), reached)
            low, high = self._edges.extremes(side.astype(np.int64))
            cut = float(self._weights[low < high].sum())
            if flow >= _NEAR_ENOUGH * cut or cut > ceiling / 2:
                return flow, side
            ceiling = cut  # The cut was lost in the rounding: look again, at its own scale.
        return 0.0, side
