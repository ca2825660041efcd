"""The quantiles and the heavy hitters of a column."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustify._output.text_table import aligned
from robustify.cli._input import with_progress
from robustify.cli._terminal import UserError, explain
from robustify.io.cells import Cells, Selection
from robustify.io.dialect import Dialect
from robustify.io.floats import FloatParser
from robustify.io.integers import exact_integers
from robustify.io.keys import KeyReader
from robustify.io.output import for_terminal, json_line
from robustify.io.table import Table
from robustify.sampling import HeavyHitters, Quantiles


@dataclass(frozen=True)
class Question:
    files: list[str]
    columns: list[str]
    dialect: Dialect
    as_json: bool


def print_quantiles(target: dict[str, Any], listed: str, question: Question) -> None:
    """Floats round large integers, such as times in nanoseconds, so those are sampled as well."""
    ranks, shares = Quantiles(**target), _shares(listed)
    whole: Quantiles | None = Quantiles(**target, universe="int64")
    if question.columns[1:]:
        raise UserError("--quantiles takes one --column")
    selection = Selection(tuple(question.columns) or (None,), "--column")
    table = Table(question.files, selection, question.dialect, lines_by_default=True)
    parser, has_large = FloatParser(question.dialect.decimal), False

    def convert(cells: Cells) -> tuple[Cells, Any]:
        return cells, parser.parse(cells, cells.named)[:, 0]

    for cells, values in with_progress(table, table.read(convert)):
        ranks.update_many(present := values[~np.isnan(values)])
        table.notes.count("left out {} row(s) with no number", len(values) - len(present))
        has_large |= bool((np.abs(present) >= 2**53).any())
        if whole is not None and (integers := exact_integers(cells.named[0], values)) is not None:
            whole.update_many(integers)
        else:
            whole = None
    if not ranks.count:
        raise UserError("there were no numbers, so there are no quantiles")
    if has_large and whole is not None:
        ranks = whole
    elif has_large:
        table.notes.count("not all numbers are 64-bit integers, so they are rounded to 16 digits")
    _explain(ranks, table.remarks())
    records = [{"quantile": share, "value": ranks.quantile(share)} for share in shares]
    rows = [(f"{x['quantile']:g}", repr(x["value"]).removesuffix(".0")) for x in records]
    _print(records, [("quantile", "value"), *rows], question)


def print_heavy_hitters(
    hitters: HeavyHitters, threshold: float, question: Question, *, trim: bool
) -> None:
    hitters.above(threshold)  # A threshold below alpha is refused before the file is read.
    reader = KeyReader(
        question.files, question.columns, None, question.dialect, trim=trim, flag="--column"
    )
    for rows in with_progress(reader.table, reader):
        columns = (part.to_pylist() for part in rows.parts)
        hitters.update_many(list(zip(*columns, strict=True)) if rows.parts[1:] else rows.keys)
    _explain(hitters, reader.remarks())
    found = hitters.above(threshold).items()
    records = [{"key": key, "share": share} for key, share in found]
    cells = [
        (for_terminal(key if isinstance(key, str) else ", ".join(key)), f"{share:.2%}")
        for key, share in found
    ]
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
