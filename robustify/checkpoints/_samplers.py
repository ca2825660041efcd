"""Records of the samplers, and of the summaries that are built on them."""

from typing import Any

from oblivious.runtime.records import Record, gather, private, public, scatter, unsaveable
from oblivious.runtime.secret import Secret
from robustify import sampling
from robustify.sampling._clustering import Cells
from robustify.sampling._set_systems import OverUniverse
from robustify.sampling._shares import Scaled
from robustify.sampling._summary import Summary
from robustify.sampling._universe import Universe

_UNIFORM = private("alpha beta length continuous")
_OPTIONS = {
    "BernoulliSample": _UNIFORM | private("rate"),
    "Reservoir": _UNIFORM | private("size replace"),
    "WeightedReservoir": private("size scheme"),
}
# Beyond their reservoirs.
_SUMMARIES = {
    "Quantiles": {},
    "HeavyHitters": {},
    "BoundedMean": {},
    "SubsetFractions": {},
    "RangeCounts": private("dim"),
    "CentrePoint": private("whole"),
    "Clustering": {},
}
KINDS = {name: getattr(sampling, name) for name in (*_OPTIONS, *_SUMMARIES)}

_SYSTEMS: dict[str, Any] = {
    "Subsets": sampling.Subsets,
    "Singletons": sampling.Singletons,
    "Prefixes": sampling.Prefixes,
    "Intervals": sampling.Intervals,
    "Boxes": sampling.Boxes,
    "Halfspaces": sampling.Halfspaces,
    "Scaled": Scaled,
    "Cells": Cells,
}
_COUNTS = private("count origins")
_SCHEMES = {
    "successive": public("log_times items wait"),
    "product": public("log_sums changes_at members items seen"),
}


def dump(sampler: Any) -> Record:
    name = type(sampler).__name__
    if isinstance(sampler, Summary):
        extras = gather(sampler, _SUMMARIES[name]) | {"refuted": sampler._refuted}
        return {"kind": name, "alpha": sampler._alpha, "sampler": dump(sampler._reservoir)} | extras
    record = {
        "kind": name,
        "options": gather(sampler, _OPTIONS[name]),
        "secret": sampler._seed.material,
        "state": gather(sampler, _COUNTS),
    }
    if isinstance(sampler, sampling.WeightedReservoir):
        scheme = gather(sampler._state, _SCHEMES[sampler._scheme])
        if sampler._scheme == "successive":
            scheme["log_times"], scheme["slots"] = sampler._state.as_heap()
        return record | {"scheme": scheme, "coins": sampler._coins.position}
    span = sampler._schedule.start if sampler._schedule._stop else None
    return record | {"ranges": _dump_ranges(sampler._ranges), "kept": sampler._kept, "span": span}


def restore(record: Record) -> Any:
    kind = KINDS[record["kind"]]
    if issubclass(kind, Summary):
        return _restore_summary(kind, record)
    ranges = {"ranges": _restore_ranges(record["ranges"])} if "ranges" in record else {}
    sampler = kind(**record["options"], **ranges, seed=Secret(record["secret"]))
    scatter(sampler, _COUNTS, record["state"])
    if isinstance(sampler, sampling.WeightedReservoir):
        scatter(sampler._state, _SCHEMES[sampler._scheme], record["scheme"])
        if sampler._scheme == "successive":
            sampler._state.log_times = sampler._state.log_times[record["scheme"]["slots"].argsort()]
        sampler._coins.position = record["coins"]
        return sampler
    sampler._kept = record["kept"]
    if record["span"] is not None:
        sampler._schedule.draw(record["span"], sampler._chances)
    return sampler


def _restore_summary(kind: Any, record: Record) -> Any:
    """Not by its constructor, which would choose the size anew."""
    summary, reservoir = object.__new__(kind), restore(record["sampler"])
    vars(summary).update(_alpha=record["alpha"], _reservoir=reservoir, _cache=None)
    vars(summary).update({path: record[name] for name, path in _SUMMARIES[record["kind"]].items()})
    summary._refuted = record.get("refuted")
    if kind is sampling.Clustering:
        summary._cells = reservoir._ranges
    return summary


def _dump_ranges(ranges: Any) -> Record:
    name = type(ranges).__name__
    if _SYSTEMS.get(name) is not type(ranges):
        raise unsaveable(f"the set system {name}")
    if isinstance(ranges, sampling.Subsets):
        return {"kind": name, "count": ranges._count}
    numbers = ranges._numbers if isinstance(ranges, sampling.Singletons) else ranges
    record = {"kind": name, "universe": numbers and [numbers._universe.low, numbers._universe.high]}
    if isinstance(ranges, OverUniverse) and not isinstance(
        ranges, sampling.Prefixes | sampling.Intervals
    ):
        record["dim"] = ranges._dim
    return record | (gather(ranges, private("clusters")) if isinstance(ranges, Cells) else {})


def _restore_ranges(record: Record) -> Any:
    options = {name: value for name, value in record.items() if name != "kind"}
    if options.get("universe"):
        options["universe"] = Universe(*options["universe"])
    return _SYSTEMS[record["kind"]](**options)
