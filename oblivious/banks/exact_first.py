"""Exact until large: a table stands in for a bank until it would be the larger of the two.

It is then poured into the copies, and dropped. Derivation: proofs/exact_first.md.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from oblivious.banks.arrays import ArrayBank
from oblivious.banks.bank import Bank, Intake
from oblivious.banks.design import Design
from oblivious.banks.making import bank_from, statistic_of
from oblivious.banks.objects import ObjectBank
from oblivious.banks.table import STATISTICS, FrequencyTable, table_bytes
from oblivious.keys.batch import Batch
from oblivious.keys.chunk import Chunk
from oblivious.keys.fingerprint import fingerprints, hash_keys
from oblivious.protocols import Key
from oblivious.registry import by_attribute
from oblivious.runtime.jit import Floats, Integers, Words
from oblivious.runtime.journal import Steps, assign
from oblivious.runtime.memory import require_memory
from oblivious.runtime.records import Record
from oblivious.runtime.secret import CopySeed
from proofs.arithmetic.search import least

_FIRST_KEYS = 896
_POURED_AT_ONCE = 2**16
_ENTRY_BYTES = 80  # In a dict, beside the key: a slot and a frequency.


class StandIn(Intake):
    """Once it has a `successor`, it passes updates on, until its owner takes that in its place."""

    successor: Bank | None = None

    def _stand_in_for(self, recipe: Any, seeds: Sequence[CopySeed]) -> None:
        self._recipe, self._seeds, self.copies = recipe, seeds, len(seeds)

    @abstractmethod
    def exact_value(self) -> int | None:
        """None if the table has been poured."""

    def estimates(self, start: int, stop: int) -> Floats:
        raise RuntimeError("the copies do not exist yet")

    @abstractmethod
    def handing_over(self) -> Steps:
        """Pour the table now, unless that has been done."""

    def leaving(self) -> Steps:
        """Bring the successor up to date in every other way."""
        successor: Any = self.successor
        yield from self.handing_over()
        yield lambda: successor.charging(successor.room - self.room)
        yield self._count_waiting
        yield partial(successor._census.absorb, self._census)

    def restarting(self, start: int, seeds: Sequence[CopySeed]) -> Steps:
        """Of all the copies, which have seen nothing and do not exist yet."""
        yield assign(self, _seeds=seeds)

    def _making_successor(self) -> Steps:
        bank = bank_from(self._recipe, self._seeds, insert_only=self.insert_only)
        yield assign(self, successor=bank)


def stand_in(recipe: Any, seeds: Sequence[CopySeed], *, insert_only: bool) -> StandIn:
    """It checks that the handover will fit in memory, when the table and the bank both exist."""
    statistic: str | None
    if isinstance(recipe, Design):
        statistic, probe, nbytes = recipe.statistic, None, recipe.nbytes(len(seeds))
    else:
        probe = _probe(recipe, seeds, insert_only)
        statistic = statistic_of(recipe) if probe.queries.whole else None
        nbytes = probe.nbytes_of(len(seeds))
    if statistic not in by_attribute("counts"):
        raise ValueError(
            "start_exact needs a base whose statistic is known and can be counted: a built-in "
            "sketch, or oblivious.wrap(..., statistic=) with 'f0', 'f2' or 'l1'"
        )
    advice = "use fewer copies, or start_exact=False"
    require_memory(2 * nbytes, "the handover from the table to the copies", lambda: advice)
    if probe is None and recipe.fingerprint_bits and statistic in STATISTICS:
        return FingerprintsFirst(recipe, seeds, nbytes, insert_only=insert_only)
    return KeysFirst(recipe, seeds, nbytes, str(statistic), probe, insert_only=insert_only)


def _probe(base: Any, seeds: Sequence[CopySeed], insert_only: bool) -> ObjectBank:
    """It makes the checks that the real bank would, now. Later it only vets the updates."""
    probe: Any = bank_from(base, [seeds[i] for i in range(min(len(seeds), 2))])
    probe.insert_only |= insert_only
    probe.retire(probe.copies)
    vetting: ObjectBank = probe
    return vetting


class FingerprintsFirst(StandIn, FrequencyTable):
    """For copies that share a fingerprint, which is then all that need be kept of a key."""

    def __init__(
        self, design: Design, seeds: Sequence[CopySeed], nbytes: int, *, insert_only: bool
    ) -> None:
        most = (least(lambda keys: table_bytes(keys, 1) > nbytes, limit=nbytes) or 2) - 1
        super().__init__(
            [seeds[0].fingerprint],
            design.statistic,
            capacity=max(min(_FIRST_KEYS, most), 1),
            most=max(most, 1),
            weight_limit=design.weight_limit,
            insert_only=insert_only or design.insert_only,
        )
        self._stand_in_for(design, seeds)

    def exact_value(self) -> int | None:
        value = self.value(self._statistic)
        return value if self.successor is None else None

    def handing_over(self) -> Steps:
        return self._flushing, lambda: self._pouring() if self.successor is None else ()

    def _adding(self, prints: Words, weights: Integers) -> Steps:
        if isinstance(self.successor, ArrayBank):
            return self.successor.taking_fingerprints(prints[:, 0].copy(), weights)
        return super()._adding(prints, weights)

    def _overflowing(self, prints: Words, weights: Integers) -> Steps:
        return *self._pouring(), partial(self._adding, prints, weights)

    def _pouring(self) -> Steps:
        def pouring(slots: Words) -> Steps:
            held = slots[slots[:, -1] != 0]
            return self._adding(held[:, :1], held[:, 1].astype("i8"))

        yield self._making_successor
        for start in range(0, len(self._table), _POURED_AT_ONCE):
            yield partial(pouring, self._table[start : start + _POURED_AT_ONCE])
        yield assign(self, _table=self._table[:0].copy())


class KeysFirst(StandIn):
    """For any other base, whose copies must be given the keys themselves."""

    room = 0

    def __init__(
        self,
        recipe: Any,
        seeds: Sequence[CopySeed],
        nbytes: int,
        statistic: str,
        probe: ObjectBank | None,
        *,
        insert_only: bool,
    ) -> None:
        rules = probe or recipe
        insert_only = insert_only or rules.insert_only
        super().__init__(
            copies=len(seeds), weight_limit=rules.weight_limit, insert_only=insert_only
        )
        self._stand_in_for(recipe, seeds)
        self._table, self._probe = by_attribute("counts")[statistic](), probe
        self._census_words = hash_keys(seeds[0].fingerprint)
        self.room, self._table_bytes = self.weight_limit, 0
        self._most_bytes = max(nbytes - self.nbytes, nbytes // 8)  # The probe takes room too.

    @property
    def nbytes(self) -> int:
        return self._table_bytes + (0 if self._probe is None else self._probe.nbytes)

    def exact_value(self) -> int | None:
        self.finish()
        return self._table.value if self.successor is None else None

    def updating(self, key: Key, weight: int) -> Steps:
        return self.applying(Batch([key], [weight]))

    def applying(self, batch: Batch) -> Steps:
        if self._probe is not None and self.successor is None:
            self._probe.vet(batch)
        return *self.charging(batch.total_weight), batch.in_turn(self._taking)

    def charging(self, total_weight: int) -> Steps:
        yield assign(self, room=self.room - total_weight)

    def clearing(self) -> Steps:
        yield from () if self._probe is None else (self._probe.clear,)
        yield assign(self, room=self.weight_limit, _table_bytes=0, _table=type(self._table)())

    def handing_over(self) -> Steps:
        if self.successor is None:
            yield self._making_successor
            yield partial(self._passing_on, [*self._table._frequencies.items()])
            yield assign(self, _table_bytes=0, _table=type(self._table)(), _probe=None)

    def to_record(self) -> Record:
        self.finish()
        return {"room": self.room, "table": self._table._state()}

    def fill(self, record: Record) -> None:
        self._table._fill(record["table"])
        self.room, self._table_bytes = record["room"], self._bytes_of(record["table"]["keys"])

    def _taking(self, chunk: Chunk) -> Steps:
        self._census.see_kinds(chunk.keys)
        self._census.see(fingerprints(chunk.keys, self._census_words))
        updates = [*chunk.updates()]
        if self.successor is not None:
            return self._passing_on(updates)
        keys = {key for key, _ in updates}
        others = self._table_bytes - self._bytes_of(keys)

        def weighing() -> Steps:
            yield assign(self, _table_bytes=(nbytes := others + self._bytes_of(keys)))
            yield from self.handing_over() if nbytes > self._most_bytes else ()

        return self._table._changing(updates), weighing

    def _passing_on(self, updates: list[tuple[Key, int]]) -> Steps:
        successor: Any = self.successor
        steps: Steps = successor.applying(Batch(*zip(*updates, strict=True))) if updates else ()
        return steps

    def _bytes_of(self, keys: Iterable[Key]) -> int:
        """Of those that the table holds. Unlike `getsizeof`, it is the same in every process."""
        held = (key for key in keys if key in self._table._frequencies)
        return sum(_ENTRY_BYTES + _key_bytes(key) for key in held)


def _key_bytes(key: Key) -> int:
    if isinstance(key, tuple):
        return 48 + sum(8 + _key_bytes(part) for part in key)
    return 32 if isinstance(key, int) else 48 + (len(key) if isinstance(key, str | bytes) else 32)
