"""The one switch between speed-ups that lean on internals, and plain numba.

There are two: kernels that count no references (`jit.py`), and the entry point for single updates
(`keys/builtin.py`). Results are the same without them.
"""

import logging
import os
from collections.abc import Callable
from typing import TypeVar

from oblivious.runtime.journal import is_interruption

_Made = TypeVar("_Made")

_FORCED_PLAIN = os.environ.get("ROBUSTIFY_PLAIN_NUMBA", "") not in ("", "0")


def attempt(what: str, set_up: Callable[[], _Made]) -> _Made | None:
    """What `set_up` returns, or None if the plain path must be taken."""
    if _FORCED_PLAIN:
        return None
    try:
        return set_up()
    except Exception as error:
        if is_interruption(error):
            raise
        # Not `warnings`, which a filter could turn into the very failure that this avoids.
        logging.getLogger(__name__).warning(
            "could not set up %s, so single updates are slower, with the same results. "
            "ROBUSTIFY_PLAIN_NUMBA=1 skips the attempt. The cause: %r",
            what,
            error,
        )
        return None
