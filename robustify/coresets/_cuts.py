"""The cuts of a weighted hypergraph."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from oblivious import register
from oblivious.keys.containers import as_list
from oblivious.runtime.jit import Floats, Integers
from oblivious.runtime.memory import require_memory
from oblivious.runtime.records import Record, gather, public
from oblivious.runtime.secret import Seed
from proofs import coresets
from proofs.arithmetic import checks
from robustify.coresets._connectivity import CutBound, cut_bound
from robustify.coresets._edges import Edges
from robustify.coresets._online import OnlineSampler
from robustify.coresets._problem import Problem
from robustify.coresets._watch import GrowthWatch

_BYTES_PER_VERTEX = 400


@register
class Cuts(Problem):
    """An item is a collection of vertices. A query is a list of disjoint collections of them.

    The vertices that a query leaves out are one more part. Parameters: see `CutSparsifier`.
    """

    # Every edge of a burst on a new vertex is kept, until the next renewal.
    _renewals = 32
    _adds_up = True
    _stored_options: ClassVar = {
        "growth": "_proof.growth",
        "vertices": "_names",
        "k_cuts": "_k_cuts",
    }

    def __init__(
        self, vertices: int | Iterable[Hashable], *, k_cuts: bool = False, growth: float = 1e18
    ) -> None:
        if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
            count = checks.count("vertices", vertices)
            require_memory(count * _BYTES_PER_VERTEX, f"{count:,} vertices", lambda: "use fewer")
            vertices = range(count)
        self._names = list(as_list(vertices))
        self._numbers = {name: number for number, name in enumerate(self._names)}
        if len(self._numbers) < len(self._names):
            raise ValueError("vertices names some vertex twice")
        self._unnamed = all(type(name) is int and name == at for name, at in self._numbers.items())
        self._k_cuts = bool(k_cuts)
        self._proof = coresets.cuts(vertices=len(self._names), growth=growth, k_cuts=self._k_cuts)
        self.dimension = max(len(self._names) - 1, 1)

    def checked(self, items: Any) -> Edges:
        if self._is_table_of_numbers(items):
            sizes = np.full(len(items), items.shape[1])
            return Edges.from_unsorted(sizes, items.astype(np.int64).ravel(), len(self._names))
        if not isinstance(items, list | tuple):
            items = as_list(items)
        edges = [edge if type(edge) in (list, tuple) else _listed(edge) for edge in items]
        sizes = np.fromiter(map(len, edges), np.int64, len(edges))
        members = self._numbered(chain.from_iterable(edges))
        return Edges.from_unsorted(sizes, members, len(self._names))

    def join(self, batches: Sequence[Edges]) -> Edges:
        return Edges.join(batches)

    def costs(self, items: Edges, query: Iterable[Iterable[Hashable]]) -> Floats:
        labels = np.zeros(len(self._names), np.int64)
        for label, part in enumerate(query, 1):
            if labels[members := self._numbered(_listed(part))].any():
                raise ValueError("the parts of a cut must not share a vertex")
            labels[members] = label
        if not self._k_cuts and len(np.unique(labels)) > 2:
            raise ValueError("a cut into more than two parts needs k_cuts=True")
        low, high = items.extremes(labels)
        return (low < high).astype(np.float64)

    def bound(self, items: Edges, weights: Floats, previous: Any | None) -> CutBound:
        return cut_bound(items, weights, len(self._names))

    def _survivors(
        self, items: Edges, weights: Floats, size: int, amplification: float, uniforms: Floats
    ) -> tuple[Integers, Floats]:
        firsts, totals = items.totals(weights)
        if len(firsts) <= size:
            return firsts, totals
        uniforms = uniforms[: len(firsts)]
        kept, totals = super()._survivors(items[firsts], totals, size, amplification, uniforms)
        return firsts[kept], totals

    def _distinct(self, items: Edges) -> int:
        return len(set(items))

    def _is_table_of_numbers(self, items: Any) -> bool:
        """Of vertices that are their own numbers, so that none need be looked up."""
        if not (self._unnamed and type(items) is np.ndarray and items.dtype.kind in "iu"):
            return False
        return items.ndim == 2 and bool(((items >= 0) & (items < len(self._names))).all())

    def _numbered(self, names: Iterable[Hashable]) -> Integers:
        try:
            return np.fromiter(map(self._numbers.__getitem__, names), np.int64)
        except KeyError as error:
            raise ValueError(f"{error} is not one of the {len(self._names):,} vertices") from None
        except TypeError as error:
            raise TypeError(f"a vertex must be hashable ({error})") from None

    def _items_record(self, items: Edges) -> Record:
        return gather(items, public("starts members"))

    def _items_from(self, record: Record) -> Edges:
        return Edges(**record)

    def _bound_from(self, record: Record) -> CutBound:
        return CutBound(**record)

    def _queries(self) -> coresets.FiniteQueries:
        return self._proof

    def _watch(self) -> GrowthWatch:
        return GrowthWatch(self._proof.growth, _ones, first=False)

    def _public(self, items: Edges) -> list[tuple[Any, ...]]:
        return [tuple(map(self._names.__getitem__, edge)) for edge in items]


@register
class CutSparsifier(OnlineSampler):
    """Weighted hyperedges among which every cut is within `1 ± alpha` of the stream's, always.

    An edge is any collection of vertices, so a graph's edges are pairs.

    Parameters
    ----------
    vertices
        Their number, for the vertices 0, 1, 2, ...; or their names.
    k_cuts
        Cover partitions into any number of parts too. That needs more edges.
    growth
        The total weight may reach so many times the least.
    size
        Repeated edges are added up, so cuts are exact while the distinct edges fill at most 7/8 of
        it. For the rest, see `OnlineSampler`.
    alpha, beta, amplification, merge_reduce, seed
        See `OnlineSampler`.

    Examples
    --------
    >>> graph = CutSparsifier(vertices=4, alpha=0.25, seed=1)
    >>> graph.update_many([(0, 1), (2, 3)] * 100_000 + [(0, 1, 2)])
    >>> graph.cut({0, 1}), graph.accepted < 15_000
    (1.0, True)
    """

    _problem: Cuts

    def __init__(
        self,
        vertices: int | Iterable[Hashable],
        *,
        alpha: float,
        beta: float = 0.01,
        k_cuts: bool = False,
        growth: float = 1e18,
        amplification: float | None = None,
        merge_reduce: bool = False,
        size: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(
            Cuts(vertices, k_cuts=k_cuts, growth=growth),
            alpha=alpha,
            beta=beta,
            amplification=amplification,
            merge_reduce=merge_reduce,
            size=size,
            seed=seed,
        )

    @property
    def edges(self) -> list[tuple[tuple[Any, ...], float]]:
        """Each distinct edge held, and its total weight. The adversary may see them."""
        held, weights = self._held().weighted
        distinct, totals = held.merged(weights)
        return list(zip(self._problem._public(distinct), totals.tolist(), strict=True))

    def cut(self, side: Iterable[Hashable], *other_sides: Iterable[Hashable]) -> float:
        """The weight of the edges that do not lie within one side, or within the rest."""
        return self.cost([side, *other_sides])


def _listed(vertices: Any) -> list[Any]:
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
        raise TypeError(
            f"an edge or a side must be a collection of vertices, not {type(vertices).__name__}"
        )
    names = as_list(vertices)
    if names and all(isinstance(name, bool | np.bool_) for name in names):
        raise TypeError("give the vertices themselves, and not a mask of booleans")
    return names


def _ones(edges: Edges) -> Floats:
    return np.ones(len(edges))
