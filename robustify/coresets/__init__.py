"""Weighted subsets of a stream that answer every query, though the stream depends on them."""

from robustify.coresets._cuts import Cuts, CutSparsifier
from robustify.coresets._merge_reduce import MergeReduce
from robustify.coresets._online import OnlineSampler
from robustify.coresets._problem import Bound, Problem
from robustify.coresets._rows import Rows, RowSampler
from robustify.coresets._sums import ImportanceSum, Sums

__all__ = [
    "Bound",
    "CutSparsifier",
    "Cuts",
    "ImportanceSum",
    "MergeReduce",
    "OnlineSampler",
    "Problem",
    "RowSampler",
    "Rows",
    "Sums",
]
