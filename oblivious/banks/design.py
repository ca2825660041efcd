"""What is proved about a base, and what its copies cost: all that can be known without one."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Self

from oblivious.protocols import Base
from oblivious.runtime.secret import CopySeed

if TYPE_CHECKING:
    from oblivious.banks.arrays import ArrayBank

# With a fingerprint for each copy, a certificate supposes at most this many keys.
SEPARATE_KEYS = 10**13

# The rows, or the like, of the bases that are tried under a median.
DEPTHS = 1, 3, 7, 11, 15, 21, 27, 35, 45, 57, 71, 89, 111, 139, 175, 219, 273, 341


class Tail(Protocol):
    """How often one copy errs on a fixed stream."""

    @property
    def fingerprint_bits(self) -> int | None:
        """If `failure` supposes that no two keys share a fingerprint, its length."""

    @property
    def key_limit(self) -> int | None:
        """If `failure` supposes that there are at most so many distinct keys."""

    @property
    def assumptions(self) -> tuple[str, ...]: ...

    @property
    def growth_range(self) -> tuple[float, float] | None:
        """The range of the statistic's values other than 0.

        None unless, without deletions, it never falls and its square root is subadditive.
        """

    def failure(self, accuracy: float) -> float:
        """Bounds the chance that an estimate is outside `1 ± accuracy` times the truth."""

    def sized(self, accuracy: float, failure: float) -> object:
        """A base of this kind that achieves these, for a message. ValueError if there is none."""


class Design(Tail, Protocol):
    """The shape of a built-in sketch. Its `str` is the call that makes one."""

    @property
    def statistic(self) -> str: ...

    @property
    def options(self) -> dict[str, Any]:
        """The sketch's keyword arguments."""

    @property
    def weight_limit(self) -> int: ...

    @property
    def value_range(self) -> tuple[float, float]:
        """Where every value of the statistic other than 0 lies."""

    @property
    def state_bits(self) -> int | None:
        """Of one copy's counters. None unless it has a `LinearState`."""

    @property
    def update_cost(self) -> int:
        """The counters that an update touches in one copy."""

    def nbytes(self, copies: int) -> int:
        """Of a bank."""

    def bank(self, seeds: Sequence[CopySeed], *, insert_only: bool) -> "ArrayBank": ...

    def prototype(self) -> Base: ...

    def sized(self, accuracy: float, failure: float) -> Self:
        """The smallest that achieves these. ValueError if there is none."""

    def candidates(self, accuracy: float) -> Iterator[Self]:
        """Those worth trying under a median, which needs only most copies to be right."""
