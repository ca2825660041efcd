"""Records of the wrappers: their arguments, their budgets and their copies."""

from dataclasses import asdict, dataclass, field
from typing import Any

from oblivious.ams._shape import Shape
from oblivious.banks.objects import ObjectBank
from oblivious.cauchy._shape import CauchyShape
from oblivious.keys.census import UNKNOWN
from oblivious.kmv._shape import KMVShape
from oblivious.runtime.records import Fields, Record, check_like, gather, private, scatter
from oblivious.runtime.secret import Secret
from proofs.sparse_vector import Noise
from robustify.advice import RobustAdvice
from robustify.advice._outbox import NoSource
from robustify.checkpoints import _estimators
from robustify.core.wrapper import Wrapper
from robustify.exact import ExactCounting
from robustify.interruptions import RobustInterruptions
from robustify.keyed import KeyedDistinct
from robustify.median import RobustMedian
from robustify.one_copy import OneCopyPerQuery
from robustify.plain import PlainSketch
from robustify.privacy.median import PrivateWrapper
from robustify.sparse_vector import SparseVectorMedian
from robustify.switching import SketchSwitching

_TARGET = {"alpha": "_alpha", "beta": "_certifier._beta", "distinct_keys": "_distinct_keys"}
_USUAL = _TARGET | private("max_queries")
_PRIVATE = _USUAL | {
    "copies": "copies",
    "epsilon": "epsilon",
    "bounds": "_median.grid.bounds",
    "grid_ratio": "_median.grid.ratio",
}
_BUDGET = private("queries windows answers spent")
_COINS = {"coins": "_coins.draws"}
_SKETCH_OF = {Shape: "AMS", KMVShape: "KMV", CauchyShape: "CauchyL1"}


@dataclass(frozen=True)
class _Kind:
    make: Any
    options: Fields
    state: Fields = field(default_factory=dict)


KINDS = {
    "PlainSketch": _Kind(PlainSketch, _USUAL),
    "KeyedDistinct": _Kind(KeyedDistinct, _USUAL),
    "OneCopyPerQuery": _Kind(OneCopyPerQuery, _USUAL),
    "ExactCounting": _Kind(ExactCounting, _TARGET | private("statistic")),
    "RobustInterruptions": _Kind(
        RobustInterruptions, _USUAL | private("interruptions"), private("retired")
    ),
    "SketchSwitching": _Kind(
        SketchSwitching,
        _USUAL
        | {"copies": "copies", "insert_only": "_ring", "flip_factor": "_thresholds.flip_factor"},
        private("held switches held_at_restart"),
    ),
    "RobustMedian": _Kind(RobustMedian, _PRIVATE, _COINS),
    "SparseVectorMedian": _Kind(
        SparseVectorMedian,
        _PRIVATE | private("flips flip_factor"),
        _COINS | private("held draws threshold"),
    ),
    "RobustAdvice": _Kind(
        RobustAdvice,
        _PRIVATE | private("eta bits_per_advice"),
        _COINS
        | private("epoch window_start prefix first_room")
        | {"sent": "_outbox.sent", "sent_weight": "_outbox._sent_weight"},
    ),
}
NAMES = {kind.make: name for name, kind in KINDS.items()}


def dump(wrapper: Wrapper[Any]) -> Record:
    """The caller holds the lock, and has flushed the updates that await an advice source."""
    name, census = NAMES[type(wrapper)], wrapper._bank.census()
    if wrapper._answered_at != wrapper._bank.room:
        wrapper._answers = None
    if isinstance(wrapper, PrivateWrapper):
        wrapper._next_coins()
    record = {
        "kind": name,
        "base": _describe_base(wrapper),
        "options": gather(wrapper, KINDS[name].options),
        "secret": wrapper._secret.material,
        "forked": wrapper._forked,
        "state": gather(wrapper, _BUDGET | KINDS[name].state),
        "bank": _estimators.dump_bank(wrapper._bank),
        "seen": {"kinds": sorted(census.kinds), "least": census.least, "refuted": wrapper._refuted},
    }
    if isinstance(wrapper, SparseVectorMedian):
        record["noise"] = asdict(wrapper._noise)
    if isinstance(wrapper, RobustAdvice):
        record["shadow"] = bytes(wrapper._shadow)
    return record


def restore(record: Record) -> Wrapper[Any]:
    """A `RobustAdvice` still lacks its source."""
    kind = KINDS[record["kind"]]
    base = [] if record["base"] is None else [_estimators.build(record["base"])]
    source = {"advice": NoSource()} if kind.make is RobustAdvice else {}
    secret = Secret(record["secret"])
    wrapper: Wrapper[Any] = kind.make(*base, **record["options"], **source, seed=secret)
    scatter(wrapper, _BUDGET | kind.state, record["state"])
    wrapper._forked = record["forked"]
    if isinstance(wrapper, SparseVectorMedian):
        wrapper._noise = Noise(**record["noise"])
    if isinstance(wrapper, RobustAdvice):
        memoryview(wrapper._shadow)[:] = record["shadow"]
        wrapper._next_keys = wrapper._keys(wrapper._epoch + 1)
    if isinstance(wrapper, KeyedDistinct | SketchSwitching | RobustAdvice):
        wrapper._bank.run(wrapper._bank.restarting(0, wrapper._seeds()))
    _estimators.fill_bank(wrapper._bank, record["bank"])
    wrapper._answered_at, census = wrapper._bank.room, wrapper._bank.census()
    if seen := record.get("seen"):
        check_like(census.least, seen["least"])
        census.kinds, census.least = set(seen["kinds"]), seen["least"]
        wrapper._refuted = seen["refuted"]
    elif wrapper.total_weight:
        census.kinds.add(UNKNOWN)
    return wrapper


def _describe_base(wrapper: Wrapper[Any]) -> Record | None:
    recipe: Any = wrapper._recipe
    if isinstance(wrapper._bank, ObjectBank):
        return _estimators.describe(recipe)
    return recipe and {"kind": _SKETCH_OF[type(recipe)], "options": recipe.options}
