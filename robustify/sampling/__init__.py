"""Samples that stay representative when the stream depends on them, and what they can answer."""

from robustify.sampling._bernoulli import BernoulliSample
from robustify.sampling._centre import Centre, CentrePoint
from robustify.sampling._clustering import Clustering, Clusters
from robustify.sampling._heavy_hitters import HeavyHitters
from robustify.sampling._quantiles import Quantiles
from robustify.sampling._reservoir import Reservoir
from robustify.sampling._set_systems import (
    Boxes,
    Halfspaces,
    Intervals,
    Prefixes,
    Singletons,
    Subsets,
)
from robustify.sampling._shares import BoundedMean, RangeCounts, SubsetFractions
from robustify.sampling._weighted import WeightedReservoir

__all__ = [
    "BernoulliSample",
    "BoundedMean",
    "Boxes",
    "Centre",
    "CentrePoint",
    "Clustering",
    "Clusters",
    "Halfspaces",
    "HeavyHitters",
    "Intervals",
    "Prefixes",
    "Quantiles",
    "RangeCounts",
    "Reservoir",
    "Singletons",
    "SubsetFractions",
    "Subsets",
    "WeightedReservoir",
]
