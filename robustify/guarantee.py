"""What is proved about the answers of a wrapper, a sample or a coreset."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, Context

__all__ = ["Guarantee"]


@dataclass(frozen=True)
class Guarantee:
    """With probability at least `1 - beta`, no answer is outside `1 ± alpha` times the truth, and
    none is refused. That is a theorem, under the `assumptions`. A sample's error is additive.
    """

    certified: bool
    """Whether `beta` is within the target that it was given. Merged coresets add their targets."""
    alpha: float
    beta: float
    """The proved bound, rounded up. It is 1 where nothing is proved."""
    assumptions: tuple[str, ...]
    reason: str | None = None
    """Why it is not certified, and what would do."""

    def __str__(self) -> str:
        if not self.certified:
            return f"not certified: {self.reason}"
        claim = f"certified: alpha = {self.alpha:g}, beta = {shown(self.beta)}, provided that"
        return "\n".join([claim, *(f"- {assumption}" for assumption in self.assumptions)])


def shown(beta: float) -> str:
    """Three digits, rounded up."""
    return f"{float(Context(3, rounding=ROUND_CEILING).create_decimal(repr(beta))):g}"
