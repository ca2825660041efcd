"""Refusing to go on after a change that stopped halfway."""


class InconsistentState(RuntimeError):
    """An earlier call was cut short after some copies had changed and before all had."""


class ChangeGuard:
    """Goes around a change of several steps. If one is cut short, all later use is refused."""

    def __init__(self) -> None:
        self.unfinished = False
        self._depth = 0

    def check(self) -> None:
        if self.unfinished and not self._depth:
            raise InconsistentState(
                "an earlier call failed or was interrupted halfway, so the copies may disagree "
                "about the stream: build a new estimator and feed it the stream again"
            )

    def __enter__(self) -> None:
        self.check()
        self.unfinished = True
        self._depth += 1

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._depth -= 1
        self.unfinished = error_type is not None or self._depth > 0
