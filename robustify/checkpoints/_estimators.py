"""Records of the estimators in `oblivious`, as bases and with their streams."""

from dataclasses import asdict
from typing import Any

from oblivious import AMS, KMV, Adapter, CauchyL1, ExactF0, ExactF2, ExactL1, L0Sampler
from oblivious.adapters._adapter import LinearAdapter
from oblivious.adapters._binding import ReadyMade
from oblivious.adapters._stated import StatedTail
from oblivious.adapters._wrap import READY_MADE
from oblivious.banks.arrays import ArrayBank
from oblivious.banks.objects import ObjectBank
from oblivious.banks.separate import SeparateBank
from oblivious.banks.table import FrequencyTable
from oblivious.exact import ExactSum
from oblivious.runtime.records import (
    Record,
    check_like,
    gather,
    private,
    scatter,
    unsaveable,
)
from oblivious.runtime.secret import CopySeed, Secret
from oblivious.sketch import Sketch

KINDS: dict[str, Any] = {
    "AMS": AMS,
    "KMV": KMV,
    "CauchyL1": CauchyL1,
    "ExactF0": ExactF0,
    "ExactF2": ExactF2,
    "ExactL1": ExactL1,
    "L0Sampler": L0Sampler,
    "Adapter": Adapter,
    "LinearAdapter": LinearAdapter,
}
_NAMES = {kind: name for name, kind in KINDS.items()}
_L0_FIELDS = private("keys sums weight")


def describe(base: Any) -> Record:
    """Its configuration, without its keys or its stream."""
    if type(base) not in _NAMES:
        raise unsaveable(f"a base that is a {type(base).__name__}")
    options: Record = {}
    if isinstance(base, Sketch):
        options = base._shape.options
    elif isinstance(base, L0Sampler):
        options = {"repetitions": base.repetitions}
    elif isinstance(base, Adapter):
        binding: Any = base._binding
        if not isinstance(binding, ReadyMade):
            raise unsaveable(f"an adapter of {binding!r}")
        parameters: Any = binding
        stated = base._tail and asdict(base._tail)
        options = {"source": binding.source, "parameters": asdict(parameters), "stated": stated}
    return {"kind": _NAMES[type(base)], "options": options}


def build(record: Record, seed: CopySeed | None = None) -> Any:
    kind, options = KINDS[record["kind"]], record["options"]
    if issubclass(kind, Adapter):
        binding = READY_MADE[options["source"]](**options["parameters"])
        return kind(binding, options["stated"] and StatedTail(**options["stated"]), seed)
    return kind(**options, **({} if seed is None else {"seed": seed}))


def dump(estimator: Any) -> Record:
    record = describe(estimator)
    if isinstance(estimator, Sketch | Adapter):
        record["secrets"] = [estimator._seed.own.material, estimator._seed.fingerprint.material]
    return record | {"state": _state(estimator)}


def restore(record: Record) -> Any:
    seed = CopySeed(*map(Secret, record["secrets"])) if "secrets" in record else None
    estimator = build(record, seed)
    _fill(estimator, record["state"])
    return estimator


def dump_bank(bank: Any) -> Record:
    """Without the keys, which follow from the owner's secret."""
    bank.finish()
    if isinstance(bank, FrequencyTable):
        return {"room": bank.room, "entries": bank.entries()}
    if isinstance(bank, ArrayBank):
        copies: Any = bank.cells()
    elif isinstance(bank, SeparateBank):
        copies = bank._from_each(0, bank.copies, dump_bank)
    else:
        bank.copies_in_full(bank._retired, bank.copies)
        copies = [_state(copy) for copy in bank._copies]
    return {"room": bank.room, "retired": bank._retired, "copies": copies}


def fill_bank(bank: Any, record: Record) -> None:
    """It must be empty, and have the right keys."""
    bank.run(bank.charging(bank.room - record["room"]))
    if isinstance(bank, FrequencyTable):
        check_like(bank._table[:0], record["entries"][:0])
        bank.add_entries(record["entries"])
        return
    if not 0 <= record["retired"] <= bank.copies:
        raise ValueError("more copies are retired than there are")
    bank.retire(record["retired"])
    if isinstance(bank, ArrayBank):
        check_like(bank.cells(), record["copies"])
        bank.cells()[:] = record["copies"]
    elif isinstance(bank, ObjectBank):
        for copy, state in zip(bank._copies, record["copies"], strict=True):
            _fill(copy, state)
        if isinstance(bank._canary, ExactSum):  # It stands for the others in `nbytes`.
            _fill(bank._canary, record["copies"][-1])
    else:
        for each, state in zip(bank._banks, record["copies"], strict=True):
            fill_bank(each, state)


def _state(estimator: Any) -> Record:
    if isinstance(estimator, Sketch):
        return dump_bank(estimator._bank)
    if isinstance(estimator, L0Sampler):
        return gather(estimator, _L0_FIELDS)
    if isinstance(estimator, ExactSum):
        table = estimator._frequencies
        return {"keys": list(table), "frequencies": list(table.values())}
    return {"sketch": estimator._binding.dump(estimator.sketch), "room": estimator._room}


def _fill(estimator: Any, state: Record) -> None:
    if isinstance(estimator, Sketch):
        fill_bank(estimator._bank, state)
    elif isinstance(estimator, L0Sampler):
        scatter(estimator, _L0_FIELDS, state)
    elif isinstance(estimator, ExactSum):
        for key, frequency in zip(state["keys"], state["frequencies"], strict=True):
            estimator._add(key, frequency)
    else:
        estimator._room, estimator._sketch = state["room"], estimator._binding.load(state["sketch"])
