"""Working on the next few blocks while the caller is busy with this one."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from oblivious.runtime.threads import thread_limit

_In = TypeVar("_In")
_Out = TypeVar("_Out")
_MOST_THREADS = 4


def map_ahead(function: Callable[[_In], _Out], items: Iterable[_In], /) -> Iterator[_Out]:
    """As `map`: results and errors come in the same order."""
    threads = min(thread_limit(), _MOST_THREADS)
    pending: deque[Future[_Out]] = deque()
    iterator, failure = iter(items), None
    with ThreadPoolExecutor(threads) as pool:
        while True:
            try:
                pending.append(pool.submit(function, next(iterator)))
            except StopIteration:
                break
            except Exception as error:
                failure = error
                break
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    if failure:
        raise failure
