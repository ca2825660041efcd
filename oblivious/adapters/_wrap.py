"""One line from a foreign sketch to a base."""

from typing import Any

from oblivious._independence import copies_are_identical
from oblivious._secret import Seed
from oblivious.adapters import _apache, _datasketch, _river
from oblivious.adapters._adapter import Adapter, LinearAdapter
from oblivious.adapters._binding import Binding, ReadyMade
from oblivious.adapters._by_name import ByName, Method
from oblivious.adapters._factories import as_factory, holds_a_generator, is_prototype
from oblivious.adapters._stated import StatedTail
from oblivious.exact import statistic_named
from proofs import _checks

_KINDS: list[type[ReadyMade]] = [
    _apache.HLL,
    _apache.CPC,
    _apache.Theta,
    _apache.CountMin,
    _datasketch.HyperLogLog,
    _datasketch.HyperLogLogPlusPlus,
    _river.NUnique,
    _river.Counter,
]
READY_MADE = {kind.source: kind for kind in _KINDS}


def wrap(
    prototype_or_factory: Any,
    *,
    update: Method | None = None,
    estimate: Method | None = None,
    insert_only: bool | None = None,
    statistic: str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    exact: bool = False,
    seed: Seed = None,
) -> Adapter:
    """Adapt a sketch from any library. Each copy sees the keys through a secret hash of its own.

    Copies are then independent even if the library has no seed. These need no other argument:
    DataSketches' HLL, CPC, Theta and count-min; datasketch's HyperLogLog and HyperLogLog++; and
    River's `NUnique` and `Counter`. Of those, only the size is taken, never the content.

    Parameters
    ----------
    prototype_or_factory
        An empty sketch, which is copied; or a class or function that makes one, and is given a
        `seed` if it takes one. A sketch that draws coins of its own needs that.
    update, estimate
        For any other class: the names of its methods, or functions that take the sketch first.
        `update` takes a key, and perhaps a weight; if not, it is called once for each unit of
        weight. `estimate` takes nothing, or a key. It must treat keys as mere labels.
    insert_only
        Whether to refuse deletions. By default, yes if `update` takes no weight.
    statistic
        `"f0"`, `"f2"`, `"l1"` or `"frequency"`, if it estimates one of these. `check_estimator`
        then knows the truth. With `"f0"`, a weight is not repeated.
    alpha, beta
        Your word that one estimate of a fixed stream is within `1 ± alpha`, except with
        probability `beta`. Without it no wrapper is certified; with it, it is an assumption.
    exact
        Your word that it never errs.
    seed
        Fixes the secret hash of this adapter. A wrapper's copies have their own.

    Examples
    --------
    >>> visitors = wrap(set, update="add", estimate="__len__")
    >>> visitors.update_many(["a", "b", "a"])
    >>> visitors.estimate()
    2.0
    """
    source = prototype_or_factory
    if statistic not in (None, "frequency"):
        statistic = statistic_named(statistic)
    binding = None
    if update is None and estimate is None:
        binding = _ready_made(source)
    if binding is None:
        binding = ByName(
            as_factory(source),
            update=update or "update",
            estimate=estimate or "estimate",
            insert_only=insert_only,
            statistic=statistic,
        )
        _require_separate_state(binding)
    elif statistic not in (None, binding.statistic) or insert_only not in (
        None,
        binding.insert_only,
    ):
        raise ValueError(
            f"{binding!r} has statistic={binding.statistic!r} and "
            f"insert_only={binding.insert_only}, which cannot be changed"
        )
    kind = LinearAdapter if binding.counter_bits else Adapter
    adapter = kind(binding, _stated(alpha, beta, exact, binding.statistic), seed)
    cloned = isinstance(binding, ByName) and is_prototype(source) and not hasattr(source, "spawn")
    if cloned and not exact and holds_a_generator(source) and copies_are_identical(adapter.spawn):
        raise ValueError(
            f"copies of this {type(source).__name__} would all draw the same coins: give wrap a "
            "function that makes one from a seed"
        )
    return adapter


def _ready_made(source: Any) -> Binding | None:
    if isinstance(source, Adapter):
        return source._binding
    sketch = source if is_prototype(source) else as_factory(source)(0)
    kind = READY_MADE.get(f"{type(sketch).__module__.partition('.')[0]}.{type(sketch).__name__}")
    return None if kind is None else kind.like(sketch)


def _require_separate_state(binding: Binding) -> None:
    if binding.make(1) is binding.make(2):
        raise ValueError("the factory returned one object twice: each copy needs a new sketch")


def _stated(
    alpha: float | None, beta: float | None, exact: bool, statistic: str | None
) -> StatedTail | None:
    if alpha is None and beta is None:
        return StatedTail(0.0, 0.0, statistic) if exact else None
    if alpha is None or beta is None or exact:
        raise ValueError("to state an accuracy, give both alpha and beta; or exact=True alone")
    return StatedTail(_checks.fraction("alpha", alpha), _checks.fraction("beta", beta), statistic)
