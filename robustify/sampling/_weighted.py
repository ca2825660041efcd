"""A weighted sample of a fixed size."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self

from oblivious import register
from oblivious.runtime.journal import Steps, assign
from oblivious.runtime.memory import require_memory
from oblivious.runtime.records import Record, private
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify._items.coin_stream import CoinStream
from robustify._items.reading import owned, paired
from robustify._items.reals import checked_weights
from robustify.core.coins import Coins
from robustify.guarantee import Guarantee
from robustify.sampling._product import Product, ProductDraft
from robustify.sampling._sampler import Sampler
from robustify.sampling._successive import Successive, SuccessiveDraft

_SCHEMES: dict[str, Any] = {"successive": Successive, "product": Product}


@dataclass
class _Draft:
    count: int
    coins: CoinStream
    scheme: SuccessiveDraft | ProductDraft


@register
class WeightedReservoir(Sampler[_Draft]):
    """`size` items without replacement, the heavier more likely. One of weight 0 is never taken.

    Parameters
    ----------
    size
        The items kept. For 1, both schemes take an item in proportion to its weight.
    scheme
        `"successive"` draws one item after another, each in proportion to its weight among those
        left, as `numpy.random.Generator.choice` does. `"product"` takes a subset in proportion to
        the product of its weights: an item then costs `size` steps, and memory is `size` squared.
    seed
        Makes the coins repeatable, and so not secret.

    Examples
    --------
    >>> reservoir = WeightedReservoir(size=2)
    >>> reservoir.update_many(["gnat", "whale", "ghost", "ox"], [1e-30, 1e30, 0, 1])
    >>> reservoir.sample
    ['whale', 'ox']
    """

    _stored_options = private("size scheme")

    def __init__(
        self,
        size: int,
        *,
        scheme: Literal["successive", "product"] = "successive",
        seed: Seed = None,
    ) -> None:
        super().__init__(seed)
        if scheme not in _SCHEMES:
            raise ValueError(f"scheme must be 'successive' or 'product', not {scheme!r}")
        self._size, self._scheme = checks.count("size", size), scheme
        nbytes = _SCHEMES[scheme].nbytes(self._size)
        require_memory(nbytes, f"a {scheme} sample of {size:,}", lambda: "use a smaller size")
        self._state = _SCHEMES[scheme](self._size)
        self._coins = CoinStream(self._secret.child("coins"))

    @property
    def size(self) -> int:
        return self._size

    @property
    def sample(self) -> list[Any]:
        """A copy of the items kept: in the order drawn or, for `"product"`, of arrival."""
        return owned(self._state.sample())

    @property
    def guarantee(self) -> Guarantee:
        reason = (
            "a weighted sample has its stated distribution on a stream fixed in advance, and no "
            "more is proved: robustify.coresets has weighted samples that are robust"
        )
        return Guarantee(False, 1.0, 1.0, (), reason)

    def update(self, item: Any, weight: float = 1.0) -> bool:
        """Offer one item, and learn whether it entered the sample."""
        return self._add_all([([item], checked_weights([weight]))])

    def update_many(self, items: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Offer all of these items or, if one is refused, none. An array's items are its rows."""
        self._add_all(paired(items, weights))

    def to_record(self) -> Record:
        return super().to_record() | {
            "scheme": self._state.to_record(),
            "coins": self._coins.position,
        }

    def _resume(self, record: Record) -> None:
        self._state.fill(record["scheme"])
        self._coins.position = record["coins"]

    def _draft(self) -> _Draft:
        return _Draft(self._count, copy.copy(self._coins), self._state.draft())

    def _add(self, draft: _Draft, *piece: Any) -> bool:
        items, weights = piece
        draft.count += len(weights)
        return draft.scheme.add(items, weights, draft.coins)

    def _adopting(self, draft: _Draft) -> Steps:
        return *draft.scheme.adopting(), assign(self, _count=draft.count, _coins=draft.coins)

    def _merging(self, other: Self, coins: Coins) -> Steps:
        yield self._state.merging(other._state, coins)

    def _shape(self) -> tuple[Any, ...]:
        return self._size, self._scheme

    def __repr__(self) -> str:
        return f"<WeightedReservoir: size={self._size:,}, {self._scheme}, {self._count:,} seen>"
