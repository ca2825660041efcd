"""What a wrapper has spent, and what it has left."""

from dataclasses import dataclass

__all__ = ["Allowance", "Budget"]


@dataclass(frozen=True)
class Allowance:
    """A count and its limit. A limit of None is no limit."""

    spent: int
    limit: int | None = None

    @property
    def left(self) -> int | None:
        return None if self.limit is None else self.limit - self.spent


@dataclass(frozen=True)
class Budget:
    """A snapshot. What a wrapper does not use is None."""

    exhausted: bool
    """Whether the next query after an update will raise `BudgetExhausted`."""
    queries: Allowance
    switches: Allowance | None = None
    """Copies or pairs that were retired, or changes of an answer that is held."""
    epochs: Allowance | None = None
    """Epochs that were completed."""
    advice_bits: Allowance | None = None
