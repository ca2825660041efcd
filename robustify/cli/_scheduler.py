"""Joining a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from robustify.cli._terminal import UserError

_PATIENCE_SECONDS = 10


@contextmanager
def joined(address: str | None) -> Iterator[Any]:
    """A client, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise UserError("--scheduler needs: pip install 'dask[distributed]'") from error
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(f"cannot join the scheduler at {address}: {error}") from error
    with client:
        yield client
