"""Changes that go in whole, though Ctrl-C or a timeout can raise between any two lines.

Python runs a signal's handler only between bytecodes, so a chain of calls to compiled code cannot
be split: that is `atomically`. A longer change is written down as steps before any is taken, and
whoever uses the object next takes those that are left: that is a `Journal`.
"""

import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise, repeat
from operator import call
from traceback import walk_stack, walk_tb
from typing import Any, NoReturn, TypeAlias

Step: TypeAlias = Callable[[], Any]
"""Either an *action*, which returns nothing and may be repeated if it was cut short; or a *plan*,
which changes nothing and returns further steps."""

Steps: TypeAlias = Iterable[Step]


class InconsistentState(RuntimeError):
    """An earlier call was cut short inside code that can be neither resumed nor undone."""


class Journal:
    """Call `finish` before reading what it guards, and before working out a change to that."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        """The next one is last."""

    def run(self, steps: Steps) -> None:
        """If working out the `steps` raises, none is taken. After that, all will be."""
        self.steps += reversed([*steps])
        self._take_steps()

    def finish(self) -> None:
        if not self.steps:
            return
        for frame, _ in walk_stack(sys._getframe()):
            if frame.f_code is Journal._take_steps.__code__ and frame.f_locals["self"] is self:
                raise RuntimeError(
                    "this estimator is in the middle of a change: a signal handler may raise or "
                    "set a flag, but must not use it"
                )
        self.run(())

    def _take_steps(self) -> None:
        steps = self.steps
        while steps:
            further = steps[-1]()
            steps[-1:] = [*further][::-1] if further else ()


def atomically(*calls: Callable[[], object]) -> None:
    """All of these, or none. They must be compiled code, and only the first may raise."""
    deque(map(call, calls), 0)


def assign(owner: object, **attributes: object) -> Step:
    """An action that is compiled code, and so may be given to `atomically` too."""
    return partial(deque, map(setattr, repeat(owner), attributes, attributes.values()), 0)


def once(*calls: Callable[[], object]) -> Step:
    """An action of calls that are fit for `atomically`, and must not be repeated."""
    left = [*calls]

    def action() -> None:
        deque(map(call, (*left, left.clear)), 0)

    return action


def unrepeatable(work: Callable[[], object]) -> Step:
    """An action in other people's code. If it is cut short, every later call refuses."""
    begun: list[bool] = []

    def action() -> None:
        if begun:
            refuse()
        begun.append(True)
        work()

    return action


def refuse() -> NoReturn:
    raise InconsistentState(
        "an earlier call failed or was interrupted halfway, so it is not known which updates "
        "went in: build a new estimator and feed it the stream again"
    )


def is_interruption(error: BaseException) -> bool:
    """Whether it struck from outside, and so tells nothing of the code that was running."""
    if not isinstance(error, Exception) or isinstance(error, TimeoutError):
        return True
    handlers = [getattr(signal.getsignal(x), "__code__", None) for x in signal.valid_signals()]
    # A handler that is no plain function still holds the frame that it interrupted.
    for (outer, _), (inner, _) in pairwise(walk_tb(error.__traceback__)):
        if inner.f_code in handlers:
            return True
        for value in inner.f_locals.values():
            if any(each is outer for each in (value if type(value) is tuple else [value])):
                return True
    return False
