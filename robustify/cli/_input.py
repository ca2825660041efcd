"""What the commands that read a file share: the flags that say how, and the progress bar."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

from robustify.cli._terminal import blaming_the_user, progress_bar

if TYPE_CHECKING:
    from robustify.io.table import Table

_Batch = TypeVar("_Batch")


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"
    PARQUET = "parquet"
    LINES = "lines"
    JSON = "json"
    ARROW = "arrow"
    XLSX = "xlsx"


File = Annotated[str, Argument(help="A file, a pattern, a folder, or - for standard input.")]
More = Annotated[list[str] | None, Argument(help="More of them.", show_default=False)]
Trim = Annotated[bool, Option("--trim", help="Drop spaces around keys.")]


def _dialect_flags(
    *,
    form: Annotated[Format | None, Option("--format", help="By default, detected.")] = None,
    delimiter: Annotated[str | None, Option(help="By default, detected.")] = None,
    encoding: Annotated[str | None, Option(help="By default UTF-8, cp1252 or as marked.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark, '.' or ','.")] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="With none, the columns are 1, 2, 3, ...")
    ] = None,
    skip_lines: Annotated[int | None, Option(min=0, help="The lines above the table.")] = None,
    quotes: Annotated[
        bool | None, Option("--quotes/--no-quotes", help="Whether quotes enclose cells.")
    ] = None,
    keep_total: Annotated[
        bool | None, Option("--keep-total/--skip-total", help="A last row that begins 'Total'.")
    ] = None,
    keep_headers: Annotated[
        bool | None, Option("--keep-headers/--skip-headers", help="Rows that repeat the header.")
    ] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    sparse: Annotated[bool, Option("--sparse", help="A JSON field may be rare.")] = False,
    skip_bad: Annotated[bool, Option("--skip-bad", help="Leave out and count bad lines.")] = False,
) -> None:
    """One for each field of `Dialect`."""


def with_dialect(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with the flags that make up its parameter `dialect` in place of that."""
    flags = inspect.signature(_dialect_flags).parameters

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        from robustify.io.dialect import Dialect

        with blaming_the_user(ValueError):
            dialect = Dialect(**{name: given.pop(name) for name in flags})
        command(**given, dialect=dialect)

    own = [
        each for each in inspect.signature(command).parameters.values() if each.name != "dialect"
    ]
    parameters = [*own, *flags.values()]
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def files(first: str, more: list[str] | None) -> list[str]:
    from robustify.io.paths import expand

    return expand([first, *(more or [])])


def is_pipe(file: str) -> bool:
    """Or anything else that cannot be read twice."""
    return file == "-" or (os.path.exists(file) and not os.path.isfile(file))


def with_progress(table: "Table", batches: Iterable[_Batch]) -> Iterator[_Batch]:
    with progress_bar() as bar:
        task = bar.add_task("reading", total=None)
        for batch in batches:
            bar.update(task, total=table.size, completed=table.position)
            yield batch
