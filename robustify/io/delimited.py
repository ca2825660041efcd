"""CSV and its relatives.

Arrow reads each block. A block that is irregular in any way goes to the `csv` module instead,
which is slower but knows its line numbers.
"""

import csv
import io
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.csv

from robustify.io.ahead import map_ahead
from robustify.io.cells import Cells, Column, Selection
from robustify.io.csv_header import Header, find_header
from robustify.io.csv_records import record_blocks
from robustify.io.csv_total import without_total
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError
from robustify.io.text import MAX_RECORD_BYTES, Block


def read_delimited(
    blocks: Iterator[Block], selection: Selection, dialect: Dialect, *, suffix: str, ahead: bool
) -> Iterator[Cells]:
    """Reading `ahead`, on other cores, is for files: a pipe may wait for an answer."""
    csv.field_size_limit(2 * MAX_RECORD_BYTES)
    header, rest = find_header(blocks, selection, dialect, suffix=suffix)
    records = record_blocks(chain([rest], blocks), header)
    parser = _Parser(header, selection)
    return (map_ahead if ahead else map)(parser.cells, without_total(records, dialect.keep_total))


class _Parser:
    def __init__(self, header: Header, selection: Selection) -> None:
        self._header, self._width = header, len(header.names)
        self._named = selection.find(header.names)
        self._all = list(range(self._width)) if selection.everything else []
        self._wanted = self._all or sorted(set(self._named))

    def cells(self, block: Block) -> Cells:
        arrays, short = self._regular(block), 0
        if arrays is None:
            rows = [cells for _, cells in self._row_by_row(block)]
            short = sum(len(cells) < self._width for cells in rows)
            arrays = {
                i: pa.array([cells[i] if i < len(cells) else "" for cells in rows], "large_string")
                for i in self._wanted
            }
        columns = {i: Column(self._header.names[i], array) for i, array in arrays.items()}
        return Cells(
            [columns[i] for i in self._named],
            [columns[i] for i in self._all],
            lambda row: f"line {[line for line, _ in self._row_by_row(block)][row]:,}",
            ";" if self._header.delimiter == ";" else None,
            short,
        )

    def _regular(self, block: Block) -> dict[int, Any] | None:
        if self._header.spaced:
            return None
        wanted = list(map(str, self._wanted))
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block.data),
                pyarrow.csv.ReadOptions(
                    column_names=list(map(str, range(self._width))),
                    block_size=len(block.data) + 1,
                    use_threads=False,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._header.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=self._width > 1,
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=wanted,
                    column_types=dict.fromkeys(wanted, pa.large_string()),
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        return {i: table[str(i)].combine_chunks() for i in self._wanted}

    def _row_by_row(self, block: Block) -> Iterator[tuple[int, list[str]]]:
        header, text = self._header, io.StringIO(block.data.decode())
        reader = csv.reader(text, delimiter=header.delimiter, skipinitialspace=header.spaced)
        for cells in reader:
            line = block.first_line + reader.line_num - 1
            if len(cells) < 2 and not "".join(cells).strip():
                if self._width == 1:
                    yield line, [""]
            # A lone cell is a footer or a cut-off line sooner than a row that ends early.
            elif "".join(cells[self._width :]).strip() or len(cells) == 1 < self._width:
                raise InputError(
                    f"line {line:,} has {len(cells)} cell(s) where the header has {self._width}: "
                    "mend the line, or check --delimiter"
                )
            else:
                yield line, cells
