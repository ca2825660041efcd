"""Refusing to build what cannot fit, before anything is allocated."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from proofs.arithmetic.search import least

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


@cache
def machine_memory() -> int | None:
    """The physical memory or, if lower, the container's limit. None if the system does not say."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min((limit for limit in limits if limit > 0), default=None)


def fits(nbytes: int) -> bool:
    memory = machine_memory()
    return memory is None or nbytes <= memory


def require_memory(nbytes: int, what: str, cheaper: Callable[[], str]) -> None:
    if not fits(nbytes):
        raise MemoryError(
            f"{what} would take {format_bytes(nbytes)}, and this machine has "
            f"{format_bytes(machine_memory() or 0)}: {cheaper()}"
        )


def require_copies(copies: int, nbytes: Callable[[int], int], base: str) -> None:
    def cheaper() -> str:
        most = (least(lambda count: not fits(nbytes(count)), limit=copies) or 1) - 1
        return f"at most {most:,} would fit, and robustify.plan() may find a cheaper method"

    require_memory(nbytes(copies), f"{copies:,} copies of {base}", cheaper)


def format_bytes(nbytes: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if nbytes < 999.5:
            return f"{nbytes:.3g} {unit}"
        nbytes /= 1000
    return f"{nbytes:.3g} PB"
