"""Independent copies of an estimator behind one interface, which is all that a wrapper sees."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

from oblivious._design import Design, Tail
from oblivious._guard import ChangeGuard
from oblivious._ingest.batch import Batch
from oblivious._ingest.builtin import Push
from oblivious._jit import Floats, Integers
from oblivious._memory import require_copies
from oblivious._object_bank import ObjectBank
from oblivious._queries import Queries
from oblivious._secret import CopySeed
from oblivious._separate_bank import SeparateBank
from oblivious.adapters import Adapter
from oblivious.ams import AMS
from oblivious.ams._shape import Shape
from oblivious.cauchy import CauchyL1
from oblivious.cauchy._shape import CauchyShape
from oblivious.exact import EXACT, ExactTail
from oblivious.kmv import KMV
from oblivious.kmv._shape import KMVShape
from oblivious.protocols import Base, Estimator, Key

BUILT_IN = AMS, KMV, CauchyL1
_DESIGNS = Shape, KMVShape, CauchyShape


class Intake(Protocol):
    """Where a wrapper puts its updates."""

    copies: int
    guard: ChangeGuard
    queries: Queries
    push: Push
    """`update`, if that can be done at once; if not, False. Fetch it before calling it, since
    Python is slow to call an attribute that is no method."""

    @property
    def nbytes(self) -> int: ...

    @property
    def room(self) -> int:
        """How much more the stream's absolute weights may add up to."""

    def update(self, key: object, weight: object) -> None:
        """Check one update and give it to every copy, now or later."""

    def admit(self, total_weight: int, *, deletes: bool) -> None:
        """Raise if updates with these totals must be refused. Changes nothing."""

    def charge(self, total_weight: int) -> None:
        """Take so much from `room`, for updates that arrive as counters."""

    def apply(self, batch: Batch) -> None:
        """Give an admitted batch to every copy, now or later."""

    def clear(self) -> None:
        """Forget the stream, and keep the keys."""


class Bank(Intake, Protocol):
    """Copies numbered from 0. Ranges of them are half-open, and never include a retired one."""

    counter_bits: int | None
    """None unless the copies have a `LinearState`."""

    def estimates(self, start: int, stop: int) -> Floats:
        """Only these copies are brought up to date."""

    def point_estimates(self, start: int, stop: int, key: Key) -> Floats: ...

    def retire(self, count: int) -> None:
        """The first `count` copies will never be read again, so they need no more updates."""

    def restart(self, start: int, seeds: Sequence[CopySeed]) -> None:
        """Replace copies by empty ones, which see only the updates that follow."""

    def counters(self, start: int, stop: int) -> Integers:
        """One row of counters for each copy."""

    def add_counters(self, start: int, counters: Integers) -> None:
        """Add counters of updates that this bank has already admitted."""


def make_bank(base: Base, seeds: Sequence[CopySeed], *, insert_only: bool = False) -> Bank:
    return bank_from(recipe_of(base), seeds, insert_only=insert_only)


def recipe_of(base: Base) -> Design | Base:
    """All that is needed to make copies. Of a built-in sketch, that leaves out the counters."""
    return design_of(base) or base


def bank_from(recipe: Any, seeds: Sequence[CopySeed], *, insert_only: bool = False) -> Bank:
    if not isinstance(recipe, _DESIGNS):
        return ObjectBank(factory_of(recipe), seeds, insert_only=insert_only)
    require_copies(len(seeds), recipe.nbytes, str(recipe))
    make: Any = partial(recipe.bank, insert_only=insert_only)
    if recipe.fingerprint_bits:
        bank: Bank = make(seeds)
        return bank
    return SeparateBank(make, seeds, insert_only=insert_only or isinstance(recipe, KMVShape))


def design_of(base: Any) -> Design | None:
    # Not isinstance, since a subclass may estimate in its own way.
    return base._shape if type(base) in BUILT_IN else None


def tail_of(base: Base) -> Tail | None:
    """None if nothing is known. What a factory makes may differ from one seed to the next."""
    if isinstance(base, Adapter):
        return base._tail
    return ExactTail() if type(base) in EXACT.values() else design_of(base)


def statistic_of(base: Any) -> str | None:
    if isinstance(base, Adapter):
        return base._binding.statistic
    if (design := design_of(base)) is not None:
        return design.statistic
    return next((name for name, kind in EXACT.items() if type(base) is kind), None)


def factory_of(base: Base) -> Callable[[int], Estimator]:
    if isinstance(base, type) and hasattr(base, "spawn"):
        raise TypeError(f"base must be an instance, {base.__name__}(...), not the class")
    if hasattr(base, "spawn"):
        return base.spawn
    if callable(base):
        return base
    raise TypeError(
        "base must be an estimator with a spawn(seed) method, such as AMS(width=1024), or a "
        f"function from a seed to an estimator, not {type(base).__name__}. For a sketch from "
        "another library, pass oblivious.wrap(sketch)"
    )
