"""Records of the coresets."""

from dataclasses import asdict
from typing import Any

from oblivious.runtime.records import Record, gather, private, public, scatter, unsaveable
from oblivious.runtime.secret import Secret
from robustify import coresets
from robustify.coresets import Cuts, MergeReduce, OnlineSampler, Rows, Sums
from robustify.coresets._connectivity import CutBound
from robustify.coresets._edges import Edges
from robustify.coresets._lewis import RowBound
from robustify.coresets._problem import Weighted
from robustify.coresets._span import Span
from robustify.coresets._stores import Pile, Reducing, Tree, TreePlan
from robustify.coresets._sums import SumBound

KINDS = {
    name: getattr(coresets, name)
    for name in ("ImportanceSum", "CutSparsifier", "RowSampler", "OnlineSampler", "MergeReduce")
}
_GROWTH = {"growth": "_proof.growth"}
# The class, its arguments, and the state of its watch.
_PROBLEMS: dict[str, Any] = {
    "Sums": (Sums, _GROWTH, public("total base")),
    "Cuts": (Cuts, _GROWTH | {"vertices": "_names", "k_cuts": "_k_cuts"}, public("total base")),
    "Rows": (
        Rows,
        private("dim p") | {"condition": "_proof.condition"},
        public("log_total log_worst neglected"),
    ),
}
_POOL = public("size")
_PROGRESS = private("accepted renewed_at early_renewals") | {"coins": "_coins.position"}


def dump(coreset: Any) -> Record:
    problem = type(coreset._problem).__name__
    kind, options, watch = _PROBLEMS.get(problem, (None,) * 3)
    if kind is not type(coreset._problem):
        raise unsaveable(f"the problem {problem}")
    record = {
        "kind": type(coreset).__name__,
        "problem": {"kind": problem, "options": gather(coreset._problem, options)},
        "options": gather(coreset, private("alpha beta")),
        "secret": coreset._seed.material,
        "count": coreset._count,
        "store": _dump_store(coreset._store),
        "refuted": coreset._refuted,
    }
    if isinstance(coreset, OnlineSampler):
        record["options"]["amplification"] = coreset.amplification
        record["progress"] = gather(coreset, _PROGRESS)
        record["watch"] = gather(coreset._watch, watch)
        record["bound"] = asdict(coreset._bound)  # type: ignore[call-overload]
    return record


def restore(record: Record) -> Any:
    make_problem, _, watch = _PROBLEMS[record["problem"]["kind"]]
    problem, kind = make_problem(**record["problem"]["options"]), KINDS[record["kind"]]
    coreset, parent = object.__new__(kind), MergeReduce if kind is MergeReduce else OnlineSampler
    # A stored plan then takes the place of the one that is worked out here.
    shape: dict[str, Any] = {"size": record["store"].get("size")}
    if "plan" in record["store"]:
        shape = {"size": 1} if kind is MergeReduce else {"merge_reduce": True}
    secret: Any = Secret(record["secret"])
    parent.__init__(coreset, problem, **record["options"], **shape, seed=secret)
    coreset._count, coreset._refuted = record["count"], record.get("refuted")
    _fill_store(coreset._store, record["store"])
    if isinstance(coreset, OnlineSampler):
        scatter(coreset, _PROGRESS, record["progress"])
        scatter(coreset._watch, watch, record["watch"])
        bound = record["bound"]
        if make_problem is Rows:
            coreset._bound = RowBound(**bound | {"span": Span(**bound["span"])})
        else:
            coreset._bound = (CutBound if make_problem is Cuts else SumBound)(**bound)
    return coreset


def _dump_store(store: Pile | Reducing) -> Record:
    if isinstance(store, Pile):
        return _dump_items(store.contents())
    shape = {"plan": asdict(store.plan)} if isinstance(store, Tree) else gather(store, _POOL)
    return shape | {
        "coins": store.coins.position,
        "neglected": store.neglected,
        "blocks": [{"level": level} | _dump_items(block) for level, block in store.blocks],
        "filling": _dump_store(store.filling),
    }


def _fill_store(store: Pile | Reducing, record: Record) -> None:
    if isinstance(store, Tree):
        store.plan = TreePlan(**record["plan"])
    if isinstance(store, Reducing):
        store.coins.position, store.neglected = record["coins"], record.get("neglected", 0.0)
        store.blocks = [(block["level"], _restore_items(block)) for block in record["blocks"]]
        _fill_store(store.filling, record["filling"])
    elif len(record["weights"]):
        store.add(_restore_items(record))


def _dump_items(part: Weighted) -> Record:
    items = gather(part.items, public("starts members")) if isinstance(part.items, Edges) else None
    return {"items": items or part.items, "weights": part.weights}


def _restore_items(record: Record) -> Weighted:
    items = record["items"]
    return Weighted(Edges(**items) if isinstance(items, dict) else items, record["weights"])
