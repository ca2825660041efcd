"""A weighted sample of a fixed size."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self

from oblivious import register
from oblivious.runtime.jit import Floats
from oblivious.runtime.journal import Steps, assign
from oblivious.runtime.memory import require_memory
from oblivious.runtime.records import Record, private
from oblivious.runtime.secret import Seed
from proofs.arithmetic import checks
from robustify._items.coin_stream import CoinStream
from robustify._items.frames import Layout, joined, layout_of
from robustify._items.missing import gaps, is_gap, refuse_gaps
from robustify._items.reading import owned, paired, side_by_side, without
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
    layout: Layout | None
    missing: int = 0
    """In this batch."""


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
    skip_missing
        Leave out an item if it or its weight is None, NaN or NaT, and count it in `missing`.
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
        skip_missing: bool = False,
        seed: Seed = None,
    ) -> None:
        super().__init__(seed, skip_missing)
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

    def adjusted_weights(self) -> Floats:
        """One for each item of `sample`. Their sum over any subset estimates that subset's weight.

        The estimate is unbiased if the stream and the subset are fixed in advance. The last item
        drawn only sets the scale, and gets 0, unless the sample is the whole stream.
        """
        if not isinstance(self._state, Successive):
            raise ValueError(
                "scheme='product' gives no unbiased sums, as it does not know each item's chance "
                "of being in the sample: use scheme='successive'"
            )
        return self._state.adjusted_weights(whole=self._count <= self._size)

    def update(self, item: Any, weight: float = 1.0) -> bool:
        """Offer one item, and learn whether it entered the sample."""
        if self._skip_missing and (is_gap(item, cells=False) or is_gap(weight, cells=False)):
            self._missing += 1
            return False
        return self._add_all([([item], _checked([weight]))])

    def update_many(self, items: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Offer all of these items or, if one is refused, none. An array's items are its rows."""
        draft, count = self._draft(), self._count
        draft.layout = joined(draft.layout, layout_of(items))
        for some, theirs in (
            paired(items, None) if weights is None else side_by_side(items, weights)
        ):
            piece = self._present(draft, some, theirs) if self._skip_missing else (some, theirs)
            if len(piece[0]):
                self._add(draft, piece[0], piece[1] if weights is None else _checked(piece[1]))
        self._adopt(draft, count)

    def to_record(self) -> Record:
        return super().to_record() | {
            "scheme": self._state.to_record(),
            "coins": self._coins.position,
        }

    def _resume(self, record: Record) -> None:
        self._state.fill(record["scheme"])
        self._coins.position = record["coins"]

    def _draft(self) -> _Draft:
        return _Draft(self._count, copy.copy(self._coins), self._state.draft(), self._layout)

    def _present(self, draft: _Draft, items: Any, weights: Any) -> tuple[Any, Any]:
        found = gaps(items, cells=False) | gaps(weights, cells=False)
        draft.missing += int(found.sum())
        return without(items, found), without(weights, found)

    def _add(self, draft: _Draft, *piece: Any) -> bool:
        items, weights = piece
        draft.count += len(weights)
        return draft.scheme.add(items, weights, draft.coins)

    def _adopting(self, draft: _Draft) -> Steps:
        yield from draft.scheme.adopting()
        yield assign(self, _count=draft.count, _coins=draft.coins, _layout=draft.layout)
        if draft.missing:
            yield assign(self, _missing=self._missing + draft.missing)

    def _merging(self, other: Self, coins: Coins) -> Steps:
        yield self._state.merging(other._state, coins)

    def _shape(self) -> tuple[Any, ...]:
        return self._size, self._scheme

    def __repr__(self) -> str:
        return f"<WeightedReservoir: size={self._size:,}, {self._scheme}, {self._count:,} seen>"


def _checked(weights: Any) -> Floats:
    try:
        return checked_weights(weights)
    except (TypeError, ValueError):
        refuse_gaps("a weight", weights)
        raise
