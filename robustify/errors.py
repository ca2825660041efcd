"""The ways in which the library refuses."""

__all__ = ["BudgetExhausted", "CheckpointError", "OutOfBounds"]


class BudgetExhausted(RuntimeError):
    """The wrapper can vouch for no further answer. It still takes updates."""


class CheckpointError(ValueError):
    """The file is damaged, is no checkpoint, or needs a later version."""


class OutOfBounds(ValueError):
    """This answer is outside the range that the wrapper can release. The query is spent."""
