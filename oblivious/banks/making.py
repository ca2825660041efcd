"""From a base to a bank of its copies, and to what is known of it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from oblivious.adapters import Adapter
from oblivious.ams import AMS
from oblivious.ams._shape import Shape
from oblivious.banks.bank import Bank
from oblivious.banks.design import Design, Tail
from oblivious.banks.objects import ObjectBank
from oblivious.banks.separate import SeparateBank
from oblivious.cauchy import CauchyL1
from oblivious.cauchy._shape import CauchyShape
from oblivious.exact import EXACT, ExactTail
from oblivious.kmv import KMV
from oblivious.kmv._shape import KMVShape
from oblivious.protocols import Base, Estimator
from oblivious.runtime.memory import require_copies
from oblivious.runtime.secret import CopySeed

BUILT_IN = AMS, KMV, CauchyL1
_DESIGNS = Shape, KMVShape, CauchyShape


def make_bank(base: Base, seeds: Sequence[CopySeed], *, insert_only: bool = False) -> Bank:
    return bank_from(recipe_of(base), seeds, insert_only=insert_only)


def recipe_of(base: Base) -> Design | Base:
    """All that is needed to make copies. Of a built-in sketch, that leaves out the counters."""
    return design_of(base) or base


def is_design(recipe: object) -> bool:
    return isinstance(recipe, _DESIGNS)


def bank_from(recipe: Any, seeds: Sequence[CopySeed], *, insert_only: bool = False) -> Bank:
    if not is_design(recipe):
        return ObjectBank(factory_of(recipe), seeds, insert_only=insert_only)
    require_copies(len(seeds), recipe.nbytes, str(recipe))
    make: Any = partial(recipe.bank, insert_only=insert_only)
    if recipe.fingerprint_bits:
        bank: Bank = make(seeds)
        return bank
    return SeparateBank(make, seeds)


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
