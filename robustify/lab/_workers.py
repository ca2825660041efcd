"""Trials on all cores, with results that do not depend on which process ran what."""

import hashlib
import secrets
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from proofs.arithmetic import checks

_Name = TypeVar("_Name")
_Result = TypeVar("_Result")


def trial_seed(seed: int | None, *labels: object) -> int:
    """48 bits, which JSON and spreadsheets keep exactly."""
    if seed is None:
        return secrets.randbits(48)
    return int.from_bytes(hashlib.blake2b(repr((seed, *labels)).encode(), digest_size=6).digest())


def as_completed(
    tasks: Mapping[_Name, Callable[[], _Result]], *, workers: int | None, client: Any = None
) -> Iterator[tuple[_Name, _Result]]:
    """On a Dask `client`'s cluster, or else on this machine."""
    if client is not None:
        from distributed import as_completed as finished

        futures = [client.submit(_named, *task, pure=False) for task in tasks.items()]
        yield from (future.result() for future in finished(futures, loop=client.loop))
        return
    from joblib import Parallel, delayed

    jobs = -1 if workers is None else checks.count("workers", workers)
    parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1)
    yield from parallel(delayed(_named)(name, task) for name, task in tasks.items())


def _named(name: _Name, task: Callable[[], _Result]) -> tuple[_Name, _Result]:
    return name, task()
