"""What Bernoulli samples and reservoirs share: skipping ahead, and their certificate."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, Self

from oblivious._jit import Floats, Integers
from oblivious._secret import Seed
from proofs import _checks
from proofs._search import least
from robustify._items import pieces
from robustify.guarantee import Guarantee, shown
from robustify.sampling._sampler import Sampler
from robustify.sampling._schedule import Schedule
from robustify.sampling._set_systems import SetSystem, Subsets

_ALPHA_STEPS = 10_000


class UniformSampler(Sampler):
    def __init__(
        self,
        ranges: SetSystem | None,
        alpha: float | None,
        beta: float,
        continuous: bool,
        seed: Seed,
        *,
        marks: int = 1,
    ) -> None:
        super().__init__(seed)
        self._ranges = Subsets() if ranges is None else checked_ranges(ranges)
        self._alpha = None if alpha is None else _checks.fraction("alpha", alpha)
        self._beta = _checks.fraction("beta", beta)
        self._continuous = bool(continuous)
        self._schedule = Schedule(self._secret.child("schedule"), marks)
        self._kept: list[Any] = []
        self._quiet_until = 0  # No item before this one will be sampled.

    @property
    def sample(self) -> list[Any]:
        """A new list of the items kept. The adversary may see it."""
        return list(self._kept)

    @property
    def guarantee(self) -> Guarantee:
        """Here `alpha` is additive. If none was given, it is the least that can be proved."""
        alpha = self._alpha or self._least_alpha()
        beta, reason = 1.0, self._obstacle()
        if reason is None and (beta := self._failure(alpha)) > self._beta:
            reason = (
                f"at alpha = {alpha:g} the proved beta is {shown(beta)}, above "
                f"{self._beta:g}: {self._remedy(alpha)}"
            )
        assumptions = (
            f"only the shares of {self._ranges} are asked for, with alpha as an additive error",
            self._coverage(),
            "the adversary sees the sample, but not the seed, the memory or a checkpoint",
            "no saved or copied state is resumed twice",
            "SHAKE-256 and BLAKE2b act as random functions",
        )
        return Guarantee(reason is None, alpha, beta, assumptions, reason)

    def update(self, item: Any) -> bool:
        """Offer one item, and learn whether it entered the sample."""
        item = self._ranges._one(item)
        if self._count < self._quiet_until:
            self._count += 1
            return False
        return self._add([item])

    def update_many(self, items: Iterable[Any]) -> None:
        """Offer all of these items or, if one is refused, none. An array's items are its rows."""
        self._add_all((self._ranges._many(piece),) for piece in pieces("items", items))

    def merge(self, other: Self) -> None:
        """Become a sample of both streams. The two must be configured alike, with other seeds."""
        super().merge(other)
        self._quiet_until = 0

    @abstractmethod
    def _add(self, *piece: Any) -> bool:
        """Whether any of the items entered."""

    @abstractmethod
    def _chances(self, start: int, offsets: Integers) -> Floats: ...

    @abstractmethod
    def _failure(self, alpha: float) -> float: ...

    @abstractmethod
    def _coverage(self) -> str:
        """The assumption that says at which times the sample is right."""

    @abstractmethod
    def _remedy(self, alpha: float) -> str: ...

    def _obstacle(self) -> str | None:
        if len(self._origins) > 1:
            return "a merged sample is uniform on fixed streams, but nothing is proved beyond that"
        return None

    def _least_alpha(self) -> float:
        def enough(steps: int) -> bool:
            return self._failure(steps / _ALPHA_STEPS) <= self._beta

        return (least(enough, limit=_ALPHA_STEPS - 1) or _ALPHA_STEPS - 1) / _ALPHA_STEPS


def checked_ranges(ranges: object) -> SetSystem:
    if not isinstance(ranges, SetSystem):
        raise TypeError(f"ranges must be a set system, such as Prefixes('int64'), not {ranges!r}")
    return ranges
