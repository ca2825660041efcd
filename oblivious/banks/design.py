"""The shape of a sketch: all that can be known of it, and of its cost, without making one."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any, Self

from oblivious.banks.bank import Bank
from oblivious.keys.scalars import INT64_MAX
from oblivious.protocols import Tail
from oblivious.registry import by_attribute
from oblivious.runtime.secret import CopySeed

# With a fingerprint for each copy, a certificate supposes at most this many keys.
SEPARATE_KEYS = 10**13

# The rows, or the like, of the bases that are tried under a median.
DEPTHS = 1, 3, 7, 11, 15, 21, 27, 35, 45, 57, 71, 89, 111, 139, 175, 219, 273, 341


class Design(Tail):
    """A frozen dataclass whose fields are its `Sketch`'s arguments, each with a default.

    Subclass `ArrayDesign`, unless you write a `Bank` of your own.
    """

    @classmethod
    def for_stream(cls, *, counter_bits: int, share_fingerprint: bool) -> Self:
        """The planner's starting point, at no size in particular."""
        return cls()

    @property
    @abstractmethod
    def statistic(self) -> str: ...

    @property
    def fingerprint_bits(self) -> int | None:
        return 64

    @property
    def options(self) -> dict[str, Any]:
        """The sketch's keyword arguments."""
        fields: Any = self
        return asdict(fields)

    @property
    def insert_only(self) -> bool:
        return False

    @property
    def weight_limit(self) -> int:
        """The most that the stream's absolute weights may add up to."""
        return INT64_MAX

    @property
    def value_range(self) -> tuple[float, float]:
        """Where every value of the statistic other than 0 lies."""
        return 1.0, 2.0**126

    @property
    def state_bits(self) -> int | None:
        """Of one copy's counters. None unless they are linear, as `LinearState` describes."""
        return None

    @property
    @abstractmethod
    def update_cost(self) -> int:
        """The counters that an update touches in one copy."""

    @abstractmethod
    def nbytes(self, copies: int) -> int:
        """Of a bank."""

    @abstractmethod
    def bank(self, seeds: Sequence[CopySeed], *, insert_only: bool) -> Bank: ...

    @abstractmethod
    def sized(self, accuracy: float, failure: float) -> Self:
        """The smallest that achieves these. ValueError if there is none."""

    def shapes(self, accuracy: float, log_failure: float) -> Iterator[Self]:
        """Those that achieve these, and are worth weighing by their bytes and their time."""
        with suppress(ValueError):
            if failure := math.exp(log_failure) * (1 - 1e-12):
                yield self.sized(accuracy, failure)

    def candidates(self, accuracy: float) -> Iterator[Self]:
        """Those worth trying under a median, which needs only most copies to be right."""
        for depth in DEPTHS:
            yield from self.shapes(accuracy, -1 - depth / 8)

    def resized(self, **sizes: int) -> Self:
        """At sizes of the user's own, without what the planner had tuned to its own."""
        fields: Any = self
        other: Self = replace(fields, **sizes)
        return other

    def sketch_type(self) -> Any:
        """The registered `Sketch` that declares this design, or None."""
        return by_attribute("design_type").get(type(self))  # type: ignore[call-overload]

    def prototype(self) -> Any:
        return self.sketch_type()(**self.options)

    def __str__(self) -> str:
        """The call that makes the sketch."""
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"{(self.sketch_type() or type(self)).__name__}({arguments})"
