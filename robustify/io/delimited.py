"""CSV and its relatives.

Arrow reads each block. A block that is irregular in any way goes to the `csv` module instead,
which is slower but knows its line numbers.
"""

import csv
import io
from collections.abc import Iterator
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from robustify.io.csv_header import Header, find_header
from robustify.io.csv_records import record_blocks
from robustify.io.rows import (
    Columns,
    InputError,
    Rows,
    from_lists,
    parse_weight,
    without_blank_keys,
)
from robustify.io.text import MAX_RECORD_BYTES, Block


def read_delimited(
    blocks: Iterator[Block], columns: Columns, delimiter: str | None, *, suffix: str
) -> Iterator[Rows]:
    csv.field_size_limit(2 * MAX_RECORD_BYTES)
    header, rest = find_header(blocks, columns, delimiter, suffix=suffix)
    for block in record_blocks(chain([rest], blocks), header):
        yield _regular(block, header) or _row_by_row(block, header)


def _regular(block: Block, header: Header) -> Rows | None:
    if header.spaced:
        return None
    wanted = [str(i) for i in {header.key, header.weight} if i is not None]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(block.data),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(header.width))),
                block_size=len(block.data) + 1,
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(
                delimiter=header.delimiter,
                newlines_in_values=True,
                ignore_empty_lines=header.width > 1,
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted,
                column_types=dict.fromkeys(wanted, pa.large_string()),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    keys = table[str(header.key)].combine_chunks()
    if header.weight is None:
        return without_blank_keys(keys, None)
    weights = table[str(header.weight)].combine_chunks()
    if not pc.all(pc.match_substring_regex(weights, r"^-?[0-9]{1,18}$")).as_py():
        return None
    return without_blank_keys(keys, weights.cast(pa.int64()))


def _row_by_row(block: Block, header: Header) -> Rows:
    keys, weights, empty, short = [], [], 0, 0
    text = io.StringIO(block.data.decode())
    reader = csv.reader(text, delimiter=header.delimiter, skipinitialspace=header.spaced)
    for cells in reader:
        if len(cells) < 2 and not "".join(cells).strip():
            empty += header.width == 1
            continue
        place = f"line {block.first_line + reader.line_num - 1:,}"
        # A lone cell is a footer or a cut-off line sooner than a row that ends early.
        if "".join(cells[header.width :]).strip() or len(cells) == 1 < header.width:
            raise InputError(
                f"{place} has {len(cells)} cell(s) where the header has {header.width}: "
                "mend the line, or check --delimiter"
            )
        short += len(cells) < header.width
        cells += [""] * (header.width - len(cells))
        if not cells[header.key].strip():
            empty += 1
            continue
        keys.append(cells[header.key])
        if header.weight is not None:
            weights.append(parse_weight(cells[header.weight], place))
    column = None if header.weight is None else weights
    return from_lists(keys, column, empty_keys=empty, short_rows=short)
