"""A part of a wrapper's stream, which is sketched elsewhere and then added in."""

import secrets
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from oblivious import Design, Key
from oblivious.banks.bank import Intake
from oblivious.banks.exact_first import stand_in
from oblivious.banks.independence import linear_probe
from oblivious.banks.making import bank_from, factory_of
from oblivious.banks.merging import merging, weight_in
from oblivious.keys.batch import Batch
from oblivious.protocols import LinearState
from oblivious.runtime.copying import CopiesWhole
from oblivious.runtime.journal import assign
from oblivious.runtime.secret import CopySeed


@dataclass(frozen=True, repr=False)
class Blank:
    """How to make empty copies with the right secrets, in any process."""

    recipe: Any
    seeds: Sequence[CopySeed]
    probe: list[int] | None
    """What a base of the user's own gave in the wrapper's process."""
    insert_only: bool = False
    exact: bool = False

    @classmethod
    def of(cls, recipe: Any, seeds: Sequence[CopySeed], **options: bool) -> Self:
        return cls(recipe, seeds, _probe(recipe, seeds), **options)

    def bank(self) -> Any:
        if _probe(self.recipe, self.seeds) != self.probe:
            raise ValueError(
                "with one seed, this base gives other counters on a worker than here, so they "
                "cannot be added: it must not use Python's hash(), or anything else of its process"
            )
        make = stand_in if self.exact else bank_from
        return make(self.recipe, self.seeds, insert_only=self.insert_only)


class Origin(NamedTuple):
    """What a wrapper was like when it made a shard. It tells nothing of the secrets."""

    wrapper: bytes
    window: int
    copies: bytes


class Shard(CopiesWhole):
    """What `Wrapper.shard` returns. It takes updates as the wrapper does, and answers nothing.

    It can be pickled. It holds the wrapper's secrets, so send it only where they may go.
    """

    def __init__(self, make: Callable[[], Intake], origin: Origin | None = None) -> None:
        self._make, self._origin, self._name = make, origin, secrets.token_bytes(16)
        self._bank: Any = None  # Made at the first update, so that an empty shard is small to send.
        self._lock = threading.RLock()

    @property
    def total_weight(self) -> int:
        """The sum of the absolute weights so far. It tells if an interrupted batch went in."""
        with self._lock:
            return 0 if self._bank is None else weight_in(self._bank)

    def update(self, key: Key, weight: int = 1) -> None:
        """Add `weight` to the frequency of `key`. A negative weight deletes."""
        with self._lock:
            if self._bank is None or not self._bank.push(key, weight):
                self._settled().update(key, weight)

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Apply all of these updates or, if one is refused, none."""
        with Batch(keys, weights) as batch, self._lock:
            bank = self._settled()
            bank.admit(batch.total_weight, deletes=batch.has_deletion)
            bank.run(bank.applying(batch))

    def _settled(self) -> Any:
        """Its bank, with nothing left to finish."""
        if self._bank is None:
            self._bank = self._make()
        bank = self._bank
        bank.finish()
        if hasattr(bank, "exact_value") and bank.exact_value() is None:
            bank.run([*bank.leaving(), assign(self, _bank=bank.successor)])
        return self._bank

    def _absorb(self, other: "Shard") -> None:
        bank = self._settled()
        bank.run(merging(bank, other._settled()))

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            if self._bank is not None:
                self._settled()
            return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def __repr__(self) -> str:
        return "<Shard>"


def _probe(recipe: Any, seeds: Sequence[CopySeed]) -> list[int] | None:
    if isinstance(recipe, Design) or not isinstance(factory_of(recipe)(seeds[0]), LinearState):
        return None
    return linear_probe(factory_of(recipe))
