"""How an advice source fails."""


class AdviceError(RuntimeError):
    """The source could not store updates, or could not give advice. The call can be repeated."""
