"""How a wrapper hands out shards, and takes each back once."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

from oblivious import Design
from oblivious.banks.bank import Intake
from oblivious.banks.making import bank_from, record_of
from oblivious.banks.merging import merging
from oblivious.banks.table import FrequencyTable
from oblivious.runtime.journal import Steps, assign
from robustify.core._answering import Answering
from robustify.core.shard import Blank, Origin, Shard


class Sharding(Answering):
    """The part of `Wrapper` that lets other processes take its updates."""

    _merged: tuple[int, set[bytes]] | None = None
    """A window, and the names of the shards that were merged in it."""

    def shard(self) -> Shard:
        """An empty part of this wrapper, to be fed in any process and then given to `merge`.

        It answers nothing, so there is still one budget. Make one for each task.

        Examples
        --------
        >>> from robustify import plan
        >>> visitors = plan("f0", alpha=0.1, beta=0.01, queries=100).best.build()
        >>> part = visitors.shard()
        >>> part.update_many(["a", "b", "a"])
        >>> visitors.merge(part)
        >>> visitors.estimate()
        2.0
        """
        with self._lock:
            self._settle()
            return Shard(self._blank(), self._origin())

    def merge(self, shard: Shard) -> None:
        """Add all the updates of one of its own shards or, if that is refused, none.

        `ValueError` if it was merged before, or made before `clear` or a renewal of the copies.
        """
        if not isinstance(shard, Shard):
            raise TypeError(
                f"merge takes what this wrapper's shard() returned, not a {type(shard).__name__}: "
                "two wrappers have two secrets and two budgets, and cannot be merged"
            )
        with self._lock, shard._lock:
            self._settle()
            self._check_origin(shard)
            names = self._merged_names()
            steps = assign(self, _merged=(self._windows, names)), partial(names.add, shard._name)
            self._absorb(self._merging(shard._settled()), steps)

    def _absorb(self, merge: Steps, also: Steps) -> None:
        self._bank.run([assign(self, _answers=None), *also, *merge])
        self._follow_handover()

    def _merging(self, other: Any) -> Steps:
        return merging(self._bank, other)

    def _blank(self) -> Callable[[], Intake]:
        return self._blank_copies(exact=self._exact)

    def _blank_copies(self, *, exact: bool) -> Callable[[], Intake]:
        bank = self._bank
        if self._recipe is None and isinstance(bank, FrequencyTable):
            return bank.blank()
        seeds = self._seeds(bank.copies)
        if not isinstance(self._recipe, Design):
            (bank_from(self._recipe, [seeds[0]]) if self._exact else bank).require_mergeable()
        return Blank.of(self._recipe, seeds, insert_only=bank.insert_only, exact=exact).bank

    def _merged_names(self) -> set[bytes]:
        return self._merged[1] if self._merged and self._merged[0] == self._windows else set()

    def _origin(self) -> Origin:
        try:
            base = None if self._recipe is None else record_of(self._recipe)
        except TypeError:  # It has no description that is the same in every process.
            base = None
        bank = self._bank
        shape = type(self).__name__, bank.copies, bank.insert_only, self._certifier.key_limit, base
        seeds = self._seeds(bank.copies) if self._renews_copies else ()
        copies = hashlib.sha256(b"".join(seed.own.material for seed in seeds)).digest()
        return Origin(self._secret.child(f"shards of {shape}").material, self._windows, copies)

    def _check_origin(self, shard: Shard) -> None:
        then, now = shard._origin, self._origin()
        if then is None or then.wrapper != now.wrapper:
            raise ValueError("this shard belongs to another wrapper")
        if then.window != now.window:
            raise ValueError("this shard belongs to another window: merge shards before clear()")
        if shard._name in self._merged_names():
            raise ValueError(
                "this shard, or a copy of it, has been merged already: call shard() for each task"
            )
        # A table or a list of updates depends on no copy's secret.
        if then.copies != now.copies and hasattr(shard._bank and shard._settled(), "counters"):
            raise ValueError(
                "an answer has renewed some copies since this shard was made, so it no longer "
                "fits: feed its updates to a new one, and merge shards before asking"
            )
