"""One entrance to every format."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypeVar

from robustify.io import columnar, parquet
from robustify.io.cells import BadRows, Cells, Selection
from robustify.io.csv_header import after_lines
from robustify.io.delimited import read_delimited
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError, naming_the_file
from robustify.io.json_lines import read_records
from robustify.io.json_text import records_of_array, records_of_lines
from robustify.io.lines import read_lines
from robustify.io.notes import Notes
from robustify.io.source import Source
from robustify.io.text import Text
from robustify.io.xlsx import sheet_as_csv

_FORMAT_OF_SUFFIX = {
    **dict.fromkeys([".csv", ".tsv", ".tab"], "csv"),
    **dict.fromkeys([".json", ".jsonl", ".ndjson"], "jsonl"),
    **dict.fromkeys([".arrow", ".arrows", ".feather", ".ipc"], "arrow"),
    ".parquet": "parquet",
    ".xlsx": "xlsx",
}
_FORMAT_OF_START = {
    parquet.MAGIC: "parquet",
    columnar.ARROW_FILE: "arrow",
    columnar.ARROW_STREAM: "arrow",
}
_Batch = TypeVar("_Batch")


class Table:
    """Files one after another, or standard input for the path `-`, in bounded memory.

    Text with no telling suffix is read as whole lines if `lines_by_default`. A `stream` is read
    in place of the only path.
    """

    def __init__(
        self,
        paths: str | Sequence[str],
        selection: Selection,
        dialect: Dialect,
        *,
        lines_by_default: bool,
        stream: Any = None,
    ) -> None:
        self._paths = [paths] if isinstance(paths, str) else paths
        self._selection, self._dialect, self._stream = selection, dialect, stream
        self._lines_by_default = lines_by_default
        self._layout: object = None
        self.notes = Notes(skip_bad=dialect.skip_bad)
        self.form: str | None = None
        self.size: int | None = None
        self.position: int | None = None

    def read(self, convert: Callable[[Cells], _Batch]) -> Iterator[_Batch]:
        """An error of `convert` names the file too. After `BadRows`, it may get the others."""
        for path in self._paths:
            with naming_the_file(path), ExitStack() as resources:
                source = Source(path, resources, self._stream)
                for cells in self._cells(source):
                    self.size, self.position = source.size, source.position
                    self._check_layout(cells)
                    yield self._converted(replace(cells, file=path), convert)

    def remarks(self) -> Iterator[str]:
        """What the user should know about the rows read so far."""
        return iter(self.notes)

    def _converted(self, cells: Cells, convert: Callable[[Cells], _Batch]) -> _Batch:
        while True:
            try:
                return convert(cells)
            except BadRows as error:
                self.notes.bad(str(error), int(error.rows.sum()))
                cells = error.cells.only(~error.rows)

    def _check_layout(self, cells: Cells) -> None:
        # Records name their own fields, in any order.
        layout = [column.name for column in cells.all] if cells.json_lines is None else []
        if self._layout not in (None, layout):
            raise InputError("its columns are not those of the files before it")
        self._layout = layout

    def _cells(self, source: Source) -> Iterator[Cells]:
        dialect, selection, notes = self._dialect, self._selection, self.notes
        self.form = dialect.form or _form_of(source)
        if self.form == "parquet":
            return parquet.read_parquet(source.seekable(), selection)
        if self.form == "arrow":
            is_file = source.starts_with(columnar.ARROW_FILE)
            stream = source.seekable() if is_file else source.stream
            return columnar.read_arrow(stream, selection, is_file=is_file)
        chunks = iter(source.read, b"")
        if self.form == "xlsx":
            chunks = sheet_as_csv(source.seekable(), selection, dialect)
            dialect = replace(dialect, delimiter=",", encoding="utf-8", quotes=True)
        text = Text(chunks, dialect.encoding, notes)
        self.form = self.form or self._guess(text.start)
        blocks = after_lines(text.blocks(), dialect.skip_lines or 0)
        if self.form == "lines":
            return read_lines(blocks, selection)
        if self.form in ("json", "jsonl"):
            is_array = text.start.lstrip().startswith(b"[") and dialect.form != "jsonl"
            self.form = "jsonl"
            records = records_of_array(text.chunks) if is_array else records_of_lines(blocks, notes)
            live = source.size is None
            return read_records(records, selection, notes, live=live, sparse=dialect.sparse)
        cells = read_delimited(blocks, selection, dialect, notes, source)
        is_typed = self.form == "xlsx" and dialect.decimal is None
        return (replace(each, mark=".") for each in cells) if is_typed else cells

    def _guess(self, start: bytes) -> str:
        if self._dialect.delimiter or self._dialect.header is not None:
            return "csv"
        if self._lines_by_default and not any(self._selection.named):
            return "lines"
        return "jsonl" if re.match(rb"\s*(\[\s*)?\{", start) else "csv"


def _form_of(source: Source) -> str | None:
    if source.is_workbook:
        return "xlsx"
    marked = (form for start, form in _FORMAT_OF_START.items() if source.starts_with(start))
    return next(marked, _FORMAT_OF_SUFFIX.get(source.suffix))
