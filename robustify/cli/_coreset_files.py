"""From a file to its coreset, printed with a column of weights."""

from collections.abc import Iterable
from typing import Any

from robustify.cli._input import is_pipe, with_progress
from robustify.cli._terminal import UserError, explain
from robustify.coresets import CutSparsifier, OnlineSampler, RowSampler
from robustify.io.edges import EdgeReader
from robustify.io.matrix import MatrixReader
from robustify.io.output import csv_line, json_line, unique_names


def print_rows(reader: MatrixReader, as_json: bool, **options: Any) -> None:
    sampler = None
    for rows, weights in with_progress(reader.table, reader):
        sampler = sampler or RowSampler(rows.shape[1], **options)
        sampler.update_many(rows, weights)
    if sampler is None or not sampler.count:
        raise UserError("there were no whole rows of numbers")
    _explain(sampler, "rows", reader.table.remarks())
    names = unique_names([*reader.names, "weight"])
    if not as_json:
        print(csv_line(names))
    for row, weight in zip(sampler.items, sampler.weights.tolist(), strict=True):
        values = [*row.tolist(), weight]
        print(json_line(dict(zip(names, values, strict=True))) if as_json else csv_line(values))


def count_vertices(files: list[str], reader: EdgeReader) -> int:
    if any(map(is_pipe, files)):
        raise UserError("a pipe cannot be read twice: give --vertices, the most that there are")
    names: set[str] = set()
    for edges, _ in with_progress(reader.table, reader):
        names.update(*edges)
    return len(names) or 1


def print_edges(reader: EdgeReader, vertices: int, as_json: bool, **options: Any) -> None:
    sparsifier = CutSparsifier(vertices, **options)
    numbers: dict[str, int] = {}
    for edges, weights in with_progress(reader.table, reader):
        # Sorted, so that the order within an edge changes nothing.
        numbered = [[numbers.setdefault(v, len(numbers)) for v in sorted(edge)] for edge in edges]
        if len(numbers) > vertices:
            raise UserError(f"there are more than --vertices {vertices} vertices")
        sparsifier.update_many(numbered, weights)
    _explain(sparsifier, "edges", reader.table.remarks())
    names = list(numbers)
    between = "; " if any(" " in name for name in names) else " "
    if not as_json:
        print("edge,weight")
    for members, weight in sparsifier.edges:
        edge = [names[number] for number in members]
        if as_json:
            print(json_line({"edge": edge, "weight": weight}))
        else:
            print(csv_line([between.join(edge), weight]))


def _explain(sampler: OnlineSampler, things: str, remarks: Iterable[str]) -> None:
    title = (
        f"kept {sampler.stored:,} of {sampler.count:,} {things}, at amplification "
        f"{sampler.amplification:,g}"
    )
    explain(title, sampler.guarantee, remarks)
