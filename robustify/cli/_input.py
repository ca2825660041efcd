"""What the commands that read a file share: the flags that say how, and the progress bar."""

import os
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Option

from robustify.cli._terminal import progress_bar

if TYPE_CHECKING:
    from robustify.io.table import Table

_Batch = TypeVar("_Batch")


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"
    PARQUET = "parquet"
    LINES = "lines"


File = Annotated[str, Argument(help="A file, or - for standard input.")]
Form = Annotated[Format | None, Option("--format", help="By default, detected.")]
Delimiter = Annotated[str | None, Option(help="By default, detected.")]
Encoding = Annotated[str | None, Option(help="By default UTF-8, or as marked.")]
Decimal = Annotated[str | None, Option(help="The decimal mark, '.' or ','. By default, detected.")]
Header = Annotated[
    bool | None, Option("--header/--no-header", help="With none, the columns are 1, 2, 3, ...")
]
KeepTotal = Annotated[
    bool | None, Option("--keep-total/--skip-total", help="A last row that begins with 'Total'.")
]
Trim = Annotated[bool, Option("--trim", help="Drop spaces around keys.")]


def is_pipe(file: str) -> bool:
    """Or anything else that cannot be read twice. A folder is left for the reader to refuse."""
    return file == "-" or (
        os.path.exists(file) and not (os.path.isfile(file) or os.path.isdir(file))
    )


def with_progress(table: "Table", batches: Iterable[_Batch]) -> Iterator[_Batch]:
    with progress_bar() as bar:
        task = bar.add_task("reading", total=None)
        for batch in batches:
            bar.update(task, total=table.size, completed=table.position)
            yield batch
