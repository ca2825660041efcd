"""One entrance to every format."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from robustify.io.delimited import read_delimited
from robustify.io.lines import read_json_lines, read_lines
from robustify.io.parquet import read_parquet
from robustify.io.rows import Columns, InputError, Rows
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
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


class Reader:
    """Iterates over the `Rows` of a file, or of standard input for the path `-`."""

    def __init__(
        self,
        path: str,
        columns: Columns,
        *,
        form: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        trim: bool = False,
    ) -> None:
        if delimiter in ("tab", r"\t"):
            delimiter = "\t"
        if delimiter is not None and not (
            len(delimiter) == 1 and delimiter.isascii() and delimiter not in '"\r\n'
        ):
            raise InputError(f"--delimiter must be one ASCII character or 'tab', not {delimiter!r}")
        self._path, self._columns = path, columns
        self._form, self._delimiter, self._encoding = form, delimiter, encoding
        self._trim = trim
        self._empty_keys = self._short_rows = self._padded_keys = 0
        self.size: int | None = None
        self.position: int | None = None

    def __iter__(self) -> Iterator[Rows]:
        with self._naming_the_file(), ExitStack() as resources:
            source = Source(self._path, resources)
            for rows in self._rows(source):
                self.size, self.position = source.size, source.position
                yield self._tallied(rows)

    def remarks(self) -> Iterator[str]:
        """What the user should know about the rows read so far."""
        if self._empty_keys:
            yield f"left out {self._empty_keys:,} row(s) with an empty key"
        if self._short_rows:
            yield f"{self._short_rows:,} row(s) ended early: their last cells count as empty"
        if self._padded_keys:
            yield (
                f"{self._padded_keys:,} key(s) begin or end with spaces, which count as part of "
                "the key: --trim removes them"
            )

    def _tallied(self, rows: Rows) -> Rows:
        self._empty_keys += rows.empty_keys
        self._short_rows += rows.short_rows
        trimmed = pc.utf8_trim_whitespace(rows.keys)
        if self._trim:
            return replace(rows, keys=trimmed)
        self._padded_keys += pc.sum(pc.not_equal(trimmed, rows.keys)).as_py() or 0
        return rows

    def _rows(self, source: Source) -> Iterator[Rows]:
        form = self._form or _FORMAT_OF_SUFFIX.get(source.suffix)
        if form == "parquet" or (self._form is None and source.starts_with(b"PAR1\x15")):
            return read_parquet(source.seekable(), self._columns)
        blocks = line_blocks(source.read, self._encoding)
        if (first := next(blocks, None)) is None:
            return iter(())
        blocks = chain([first], blocks)
        if form == "lines" or (form is None and self._columns.key is None):
            return read_lines(blocks, self._columns)
        if form == "jsonl" or (form is None and first.data.lstrip().startswith(b"{")):
            return read_json_lines(blocks, self._columns)
        return read_delimited(blocks, self._columns, self._delimiter, suffix=source.suffix)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        name = "standard input" if self._path == "-" else self._path
        try:
            yield
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
            raise InputError(f"cannot read {name}: {cause}") from error
