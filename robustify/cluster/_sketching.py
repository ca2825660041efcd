"""Counters of many shares of a stream, each computed on some worker and all under the same keys.

A task changes nothing outside itself, so Dask may run it again when a worker is lost.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np

from oblivious import Bank, Design
from oblivious.banks.independence import linear_probe
from oblivious.banks.making import bank_from, factory_of
from oblivious.keys.census import Census
from oblivious.runtime.jit import Integers
from oblivious.runtime.secret import CopySeed
from oblivious.runtime.threads import thread_limit

_FAN_IN = 4

Share: TypeAlias = Callable[..., Iterable[tuple[Any, Any]]]
"""Called on a worker. It yields `(keys, weights)`, and its iterator may return a note."""


@dataclass(frozen=True, repr=False)
class Blank:
    """How to make empty copies with the right keys."""

    recipe: Any
    seeds: Sequence[CopySeed]
    probe: list[int] | None
    """What a base of the user's own gave in the wrapper's process."""

    @classmethod
    def of(cls, recipe: Any, seeds: Sequence[CopySeed]) -> Self:
        return cls(recipe, seeds, _probe(recipe))

    def bank(self) -> Bank:
        if _probe(self.recipe) != self.probe:
            raise ValueError(
                "with one seed, this base gives other counters on a worker than here, so they "
                "cannot be added: it must not use Python's hash(), or anything else of its process"
            )
        return bank_from(self.recipe, self.seeds)


@dataclass(repr=False)
class Partial:
    counters: Integers
    census: Census
    length: int = 0
    total_weight: int = 0
    has_deletion: bool = False
    notes: list[Any] = field(default_factory=list)
    """One from each share, in order."""


def sketch_all(blank: Blank, shares: Sequence[tuple[Any, ...]], client: Any) -> Partial:
    """Each of the `shares` is a `Share` and its arguments, which may be delayed."""
    delayed = require_dask().delayed
    keys = delayed(blank, traverse=False)  # Sent to each worker once.
    tasks = [delayed(_sketch)(keys, *share) for share in shares or [(tuple,)]]
    while len(tasks) > 1:
        groups = (tasks[start : start + _FAN_IN] for start in range(0, len(tasks), _FAN_IN))
        tasks = [delayed(_combine)(keys, *group) for group in groups]
    result: Partial = tasks[0].compute(scheduler=client)
    return result


def parallelism(client: Any) -> int:
    """Shares enough to keep the workers busy. More would only add counters to send."""
    threads = sum(client.nthreads().values()) if hasattr(client, "nthreads") else thread_limit()
    return 4 * max(threads, 1)


def in_groups(items: Sequence[Any], most: int) -> list[Sequence[Any]]:
    """Consecutive, and of about one length."""
    count = min(most, len(items))
    return [items[len(items) * i // count : len(items) * (i + 1) // count] for i in range(count)]


def require_dask() -> Any:
    try:
        import dask
    except ModuleNotFoundError as error:
        message = "this needs Dask: pip install 'dask[dataframe,distributed]'"
        raise ModuleNotFoundError(message, name="dask") from error
    return dask


def _probe(recipe: Any) -> list[int] | None:
    return None if isinstance(recipe, Design) else linear_probe(factory_of(recipe))


def _sketch(blank: Blank, share: Share, *arguments: Any) -> Partial:
    bank, result = blank.bank(), Partial(np.empty(0, np.int64), Census())
    pieces = iter(share(*arguments))
    while True:
        try:
            keys, weights = next(pieces)
        except StopIteration as end:
            bank.require_whole()
            result.counters, result.notes = bank.counters(0, bank.copies), [end.value]
            result.census = bank.census()
            return result
        batch = bank.update_many(keys, weights)
        result.length += batch.length
        result.total_weight += batch.total_weight
        result.has_deletion |= batch.has_deletion


def _combine(blank: Blank, *parts: Partial) -> Partial:
    bank, total_weight = blank.bank(), sum(part.total_weight for part in parts)
    bank.admit(total_weight, deletes=False)
    for part in parts:
        bank.run(bank.adding(0, part.counters))
        bank.census().absorb(part.census)
    bank.require_whole()
    return Partial(
        bank.counters(0, bank.copies),
        bank.census(),
        sum(part.length for part in parts),
        total_weight,
        any(part.has_deletion for part in parts),
        [note for part in parts for note in part.notes],
    )
