"""The ways in which a wrapper refuses to answer."""

__all__ = ["BudgetExhausted", "OutOfBounds"]


class BudgetExhausted(RuntimeError):
    """The wrapper can vouch for no further answer. It still takes updates."""


class OutOfBounds(ValueError):
    """This answer is outside the range that the wrapper can release. The query is spent."""
