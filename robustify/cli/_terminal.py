"""Standard error: warnings, mistakes and progress."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

USER_MISTAKE = 2


class UserError(Exception):
    """Shown as one line, with no traceback."""


def warn(message: str) -> None:
    line = "".join(c if c.isprintable() else " " for c in message)
    print(f"robustify: {line}", file=sys.stderr)


def explain(title: str, guarantee: object, remarks: Iterable[str] = ()) -> None:
    for line in title, *str(guarantee).splitlines(), *remarks:
        warn(line)


@contextmanager
def blaming_the_user(*errors: type[Exception]) -> Iterator[None]:
    try:
        yield
    except errors as error:
        raise UserError(str(error) or type(error).__name__) from error


def progress_bar() -> "Progress":
    """It shows only on a terminal, and is gone when the work ends."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
        # Results then scroll above the bar. On a pipe they must be left where they are.
        redirect_stdout=sys.stdout.isatty(),
    )
