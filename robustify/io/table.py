"""One entrance to every format."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import TypeVar

from robustify.io.cells import Cells, Selection
from robustify.io.delimited import read_delimited
from robustify.io.dialect import Dialect
from robustify.io.errors import naming_the_file
from robustify.io.json_lines import read_json_lines
from robustify.io.lines import read_lines
from robustify.io.source import Source
from robustify.io.text import line_blocks

_FORMAT_OF_SUFFIX = {
    ".csv": "csv",
    ".tsv": "csv",
    ".tab": "csv",
    ".json": "jsonl",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
}
_Batch = TypeVar("_Batch")


class Table:
    """A file, or standard input for the path `-`, in bounded memory.

    Text with no telling suffix is read as whole lines if `lines_by_default`.
    """

    def __init__(
        self, path: str, selection: Selection, dialect: Dialect, *, lines_by_default: bool
    ) -> None:
        self._path, self._selection, self._dialect = path, selection, dialect
        self._lines_by_default = lines_by_default
        self._short_rows = 0
        self.form: str | None = None
        self.size: int | None = None
        self.position: int | None = None

    def read(self, convert: Callable[[Cells], _Batch]) -> Iterator[_Batch]:
        """An error of `convert` names the file too."""
        with naming_the_file(self._path), ExitStack() as resources:
            source = Source(self._path, resources)
            for cells in self._cells(source):
                self.size, self.position = source.size, source.position
                self._short_rows += cells.short_rows
                yield convert(cells)

    def remarks(self) -> Iterator[str]:
        """What the user should know about the rows read so far."""
        if self._short_rows:
            yield f"{self._short_rows:,} row(s) ended early: their last cells count as empty"

    def _cells(self, source: Source) -> Iterator[Cells]:
        dialect, selection = self._dialect, self._selection
        self.form = dialect.form or _FORMAT_OF_SUFFIX.get(source.suffix)
        if self.form == "parquet" or (dialect.form is None and source.starts_with(b"PAR1\x15")):
            from robustify.io.parquet import read_parquet

            self.form = "parquet"
            return read_parquet(source.seekable(), selection)
        blocks = line_blocks(source.read, dialect.encoding)
        if (first := next(blocks, None)) is None:
            return iter(())
        blocks = chain([first], blocks)
        self.form = self.form or self._guess(first.data)
        if self.form == "lines":
            return read_lines(blocks, selection)
        if self.form == "jsonl":
            return read_json_lines(blocks, selection)
        in_file = source.size is not None
        return read_delimited(blocks, selection, dialect, suffix=source.suffix, ahead=in_file)

    def _guess(self, start: bytes) -> str:
        if self._dialect.delimiter or self._dialect.header is not None:
            return "csv"
        if self._lines_by_default and not any(self._selection.named):
            return "lines"
        return "jsonl" if start.lstrip().startswith(b"{") else "csv"
