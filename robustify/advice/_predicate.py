"""The questions that RobustAdvice asks, and how a source answers them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from oblivious import Base
from oblivious.banks.making import make_bank
from oblivious.runtime.jit import Integers
from oblivious.runtime.secret import Keyring, Secret
from robustify.advice import _bits
from robustify.advice._errors import AdviceError

Replay: TypeAlias = Callable[[int, int], Iterable[tuple[Iterable[Any], Iterable[Any]]]]


@dataclass(frozen=True, kw_only=True)
class Predicate:
    """Asks for some bits of the counters that the shadow copies have after a prefix.

    It is plain data, fit for JSON through `dataclasses.asdict`. It holds the copies' secrets, so
    neither the source nor the way to it may be open to the adversary.
    """

    start: int = 0
    """The updates before this position belong to earlier windows."""
    prefix: int
    """The copies have seen the updates from `start` up to this position."""
    copies: int
    first_bit: int
    bits: int
    copies_secret: str = field(repr=False)
    fingerprint_secret: str = field(repr=False)

    def _keyring(self) -> Keyring:
        secrets = self.copies_secret, self.fingerprint_secret
        return Keyring(*(Secret(bytes.fromhex(secret)) for secret in secrets))


class PredicateEvaluator:
    """Answers predicates for an `AdviceSource`, in one pass over the prefix for each epoch.

    Parameters
    ----------
    base
        What the source was given in `attach`.
    """

    def __init__(self, base: Base) -> None:
        self._base = base
        self._epoch: tuple[object, ...] | None = None
        self._state = b""

    def evaluate(self, predicate: Predicate, replay: Replay) -> int:
        """`replay(start, stop)` must yield those updates in order, as pairs `(keys, weights)`."""
        secrets = predicate.copies_secret, predicate.fingerprint_secret
        epoch = (predicate.start, predicate.prefix, predicate.copies, secrets)
        if epoch != self._epoch:
            self._state, self._epoch = self._sketch(predicate, replay), epoch
        return _bits.read(self._state, predicate.first_bit, predicate.bits)

    def _sketch(self, predicate: Predicate, replay: Replay) -> bytes:
        counter_bits = make_bank(self._base, predicate._keyring().seeds(1)).counter_bits
        if counter_bits is None:
            raise TypeError("a predicate can only be evaluated on a base with a LinearState")
        counters, replayed = self._counters(predicate, replay)
        if replayed != (wanted := predicate.prefix - predicate.start):
            raise AdviceError(f"the source replayed {replayed:,} updates, not {wanted:,}")
        return _bits.pack(counters, counter_bits)

    def _counters(self, predicate: Predicate, replay: Replay) -> tuple[Integers, int]:
        """Of the shadow copies, and the number of updates that they were given."""
        bank, replayed = make_bank(self._base, predicate._keyring().seeds(predicate.copies)), 0
        for keys, weights in replay(predicate.start, predicate.prefix):
            replayed += bank.update_many(keys, weights).length
        return bank.counters(0, predicate.copies), replayed
