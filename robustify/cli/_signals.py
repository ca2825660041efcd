"""Ctrl-C and SIGTERM, put off until the wrapper and the record of its rows agree."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.status = 128 + number


class Signals:
    """A signal is noted. It raises `Stopped` only where that is `allowed`, or at a `check`."""

    def __init__(self) -> None:
        self._number: int | None = None
        self._allowed = False

    def catch(self, resources: ExitStack) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in signal.SIGINT, signal.SIGTERM:
                resources.callback(signal.signal, number, signal.signal(number, self._note))

    def check(self) -> None:
        if self._number is not None:
            self._allowed = False  # A second signal must not interrupt the saving.
            raise Stopped(self._number)

    @contextmanager
    def allowed(self, allowed: bool = True) -> Iterator[None]:
        before, self._allowed = self._allowed, allowed
        try:
            self.check()
            yield
        finally:
            self._allowed = before and self._number is None
        if before:
            self.check()

    def _note(self, number: int, _frame: object) -> None:
        self._number = number
        if self._allowed:
            self.check()
