"""Sharing rows among threads.

Plain threads over kernels that release the GIL, rather than numba's `parallel=True`: of its
threading layers, one aborts on calls from two threads and another after a fork.
"""

from _thread import RLock, start_new_thread
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numba

from oblivious.runtime.journal import Step, atomically, once

# Starting a thread takes as long as some 200,000 steps.
_STEPS_PER_SHARE = 600_000


def thread_limit() -> int:
    """The cores that this process may use, or `NUMBA_NUM_THREADS` if that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)


def over_rows(
    work: Callable[[int, int], None], rows: int, steps_per_row: int, *, at_least: int = 1
) -> Step:
    """An action that calls the kernel `work(first, last)` once on each part of `range(rows)`."""
    share = max(-(-_STEPS_PER_SHARE // steps_per_row), at_least)
    threads = min(thread_limit(), rows // share)
    if threads < 2:
        return once(partial(work, 0, rows))
    # Small shares, taken as threads come free, so that a busy core does not hold up the rest.
    starts = range(0, rows, share)
    return _Shares(
        {first: partial(work, first, min(first + share, rows)) for first in starts}, threads
    )


class _Shares:
    """`threading` and its pools are Python, and can be left locked by an interruption."""

    def __init__(self, left: dict[int, Callable[[], None]], threads: int) -> None:
        self._left, self._threads = left, threads
        self._queue: list[int] = []
        self._at_work: list[RLock] = []

    def __call__(self) -> None:
        self._stop_helpers()
        self._queue = list(self._left)
        try:
            self._at_work = [RLock() for _ in range(self._threads - 1)]
            for lock in self._at_work:
                with suppress(RuntimeError):  # No more threads can be had.
                    start_new_thread(self._help, (lock, self._queue))
            self._take(self._queue)
        finally:
            self._stop_helpers()
        self._take(list(self._left))  # What a helper failed at, so that the error is raised here.

    def _help(self, lock: RLock, queue: list[int]) -> None:
        with lock, suppress(Exception):
            self._take(queue)

    def _take(self, queue: list[int]) -> None:
        while queue:
            try:
                first = queue.pop()
            except IndexError:
                return
            atomically(self._left[first], partial(self._left.pop, first))

    def _stop_helpers(self) -> None:
        self._queue.clear()
        for lock in self._at_work:
            with lock:
                pass
