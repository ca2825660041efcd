"""Sharing rows among threads.

Plain threads over kernels that release the GIL, rather than numba's `parallel=True`: of its
threading layers, one aborts on calls from two threads and another after a fork.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba

# Starting a thread takes as long as some 200,000 steps.
_STEPS_PER_SHARE = 600_000


def thread_limit() -> int:
    """The cores that this process may use, or `NUMBA_NUM_THREADS` if that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)


def over_rows(
    work: Callable[[int, int], None], rows: int, steps_per_row: int, *, at_least: int = 1
) -> None:
    """Call `work(first, last)` on disjoint ranges that cover `range(rows)`, `at_least` long."""
    share = max(-(-_STEPS_PER_SHARE // steps_per_row), at_least)
    threads = min(thread_limit(), rows // share)
    if threads < 2:
        work(0, rows)
        return
    # Small shares, taken as threads come free, so that a busy core does not hold up the rest.
    starts = list(range(0, rows, share))

    def take_shares() -> None:
        while True:
            try:
                first = starts.pop()
            except IndexError:
                return
            work(first, min(first + share, rows))

    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(take_shares) for _ in range(threads - 1)]
        take_shares()
        for helper in helpers:
            helper.result()
