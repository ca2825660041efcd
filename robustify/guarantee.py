"""What is proved about a wrapper's answers."""

from dataclasses import dataclass

__all__ = ["Guarantee"]


@dataclass(frozen=True)
class Guarantee:
    """With probability at least `1 - beta`, every answer is within `1 ± alpha` of the truth.

    That is a theorem, under the `assumptions`, only if `certified`. If not, `reason` says why.
    """

    certified: bool
    alpha: float
    beta: float
    assumptions: tuple[str, ...]
    reason: str | None = None
