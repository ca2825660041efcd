"""The quantiles and the heavy hitters of a column."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustify._output.text_table import aligned
from robustify.cli._input import with_progress
from robustify.cli._terminal import UserError, explain
from robustify.io.cells import Selection
from robustify.io.dialect import Dialect
from robustify.io.floats import FloatParser
from robustify.io.keys import KeyReader
from robustify.io.output import for_terminal, json_line
from robustify.io.table import Table
from robustify.sampling import HeavyHitters, Quantiles


@dataclass(frozen=True)
class Question:
    file: str
    column: str | None
    dialect: Dialect
    as_json: bool


def print_quantiles(ranks: Quantiles, listed: str, question: Question) -> None:
    shares = _shares(listed)
    selection = Selection((question.column,), "--column")
    table = Table(question.file, selection, question.dialect, lines_by_default=True)
    parser, missing = FloatParser(question.dialect.decimal), 0
    for values in with_progress(table, table.read(lambda cells: parser.parse(cells, cells.named))):
        present = values[~np.isnan(values)]
        missing += len(values) - len(present)
        ranks.update_many(present)
    if not ranks.count:
        raise UserError("there were no numbers, so there are no quantiles")
    gaps = [f"left out {missing:,} row(s) with no number"] if missing else []
    _explain(ranks, [*gaps, *table.remarks()])
    records = [{"quantile": share, "value": ranks.quantile(share)} for share in shares]
    cells = [(f"{each['quantile']:g}", f"{each['value']:.15g}") for each in records]
    _print(records, [("quantile", "value"), *cells], question)


def print_heavy_hitters(
    hitters: HeavyHitters, threshold: float, question: Question, *, trim: bool
) -> None:
    hitters.above(threshold)  # A threshold below alpha is refused before the file is read.
    reader = KeyReader(
        question.file, question.column, None, question.dialect, trim=trim, flag="--column"
    )
    for rows in with_progress(reader.table, reader):
        hitters.update_many(rows.keys)
    _explain(hitters, reader.remarks())
    found = hitters.above(threshold).items()
    records = [{"key": key, "share": share} for key, share in found]
    cells = [(for_terminal(key), f"{share:.2%}") for key, share in found]
    _print(records, [("key", "share"), *cells], question)


def _shares(listed: str) -> list[float]:
    try:
        shares = [float(share) for share in listed.split(",")]
    except ValueError:
        shares = []
    if not shares or not all(0 <= share <= 1 for share in shares):
        raise UserError(f"--quantiles must be shares from 0 to 1, such as 0.5,0.9, not {listed!r}")
    return shares


def _explain(summary: Quantiles | HeavyHitters, remarks: Iterable[str]) -> None:
    title = f"a sample of {min(summary.size, summary.count):,} of {summary.count:,} rows"
    explain(title, summary.guarantee, remarks)


def _print(records: list[dict[str, Any]], table: list[tuple[str, str]], question: Question) -> None:
    for line in map(json_line, records) if question.as_json else aligned(table):
        print(line)
