"""A sample of whole rows, printed in the order of the file."""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from robustify.cli._input import with_progress
from robustify.cli._terminal import warn
from robustify.io.cells import Cells, Selection
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError
from robustify.io.floats import FloatParser
from robustify.io.output import csv_line, escaped_json, inert, json_line, unique_names
from robustify.io.table import Table


def print_rows(
    sampler: Any, files: list[str], weight: str | None, dialect: Dialect, *, as_json: bool
) -> None:
    selection = Selection(() if weight is None else (weight,), "--weight", everything=True)
    table = Table(files, selection, dialect, lines_by_default=True)
    parser = FloatParser(dialect.decimal)
    names: list[str] = []
    forms: set[str | None] = set()

    def offer(cells: Cells) -> None:
        forms.add(table.form if table.form in ("jsonl", "lines") else "table")
        if len(forms) > 1:
            raise InputError("its format is not that of the files before it")
        if cells.json_lines is None:
            cells = cells.without_empty_rows()
        names[:] = [column.name for column in cells.all]
        lines = cells.json_lines
        columns = [each.values for each in cells.all] if lines is None else [lines]
        columns.insert(0, np.arange(sampler.count, sampler.count + len(cells)))
        rows = pa.table(columns, names=list(map(str, range(len(columns)))))
        sampler.update_many(rows, *(parser.weights(cells, column) for column in cells.named))

    for _ in with_progress(table, table.read(offer)):
        pass
    kept = [row[1:] for row in sorted(sampler.sample, key=itemgetter(0))]
    for line in _lines(kept, names, table.form, as_json):
        print(line)
    for remark in f"a sample of {len(kept):,} of {sampler.count:,} rows", *table.remarks():
        warn(remark)


def _lines(rows: list[Any], names: list[str], form: str | None, as_json: bool) -> Iterator[str]:
    if form == "jsonl":
        return (escaped_json(line) for (line,) in rows)
    if as_json:
        names = unique_names(names)
        return (json_line(dict(zip(names, row, strict=True))) for row in rows)
    if form == "lines":
        return (inert(line) for (line,) in rows)
    return map(csv_line, [names, *rows] if names else [])
