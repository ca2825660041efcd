"""Forking while other threads use a wrapper.

The fork waits for each wrapper's lock, so that the child's copy is whole and its lock is free.
"""

import os
import threading
import time
from typing import Any
from weakref import WeakSet

# A thread that holds a lock may itself be waiting for the one that forks.
_PATIENCE_SECONDS = 10

_wrappers: WeakSet[Any] = WeakSet()
_registry_lock = threading.RLock()
_held: list[tuple[Any, bool]] = []


def register(wrapper: Any) -> None:
    with _registry_lock:
        _wrappers.add(wrapper)


def _before() -> None:
    _registry_lock.acquire()
    deadline = time.monotonic() + _PATIENCE_SECONDS
    for wrapper in list(_wrappers):
        _held.append((wrapper, wrapper._lock.acquire(timeout=max(deadline - time.monotonic(), 0))))


def _after(*, in_child: bool) -> None:
    for wrapper, is_held in _held:
        if is_held:
            wrapper._lock.release()
        if in_child:
            wrapper._after_fork(whole=is_held)
    _held.clear()
    _registry_lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before,
        after_in_parent=lambda: _after(in_child=False),
        after_in_child=lambda: _after(in_child=True),
    )
