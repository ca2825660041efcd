"""`robustify run`."""

from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from robustify.cli._terminal import blaming_the_user


class Statistic(StrEnum):
    F2 = "f2"


class Method(StrEnum):
    INTERRUPTIONS = "interruptions"
    SWITCHING = "switching"
    MEDIAN = "median"
    ADVICE = "advice"
    ONE_COPY = "one-copy"
    PLAIN = "plain"


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"
    PARQUET = "parquet"
    LINES = "lines"


def run(
    file: Annotated[str, Argument(help="A file, or - for standard input.")] = "-",
    key: Annotated[str | None, Option(help="The column of keys, which are read as text.")] = None,
    weight: Annotated[str | None, Option(help="A column of integers; negative deletes.")] = None,
    stat: Annotated[Statistic, Option(help="What to estimate.")] = Statistic.F2,
    method: Annotated[Method, Option(help="The wrapper.")] = Method.INTERRUPTIONS,
    alpha: Annotated[float, Option(help="The relative error allowed.")] = 0.2,
    beta: Annotated[float, Option(help="The failure probability allowed.")] = 0.01,
    every: Annotated[int | None, Option(min=1, help="Answer after every N rows.")] = None,
    exact: Annotated[bool, Option("--exact", help="Count exactly too, key by key.")] = False,
    as_json: Annotated[bool, Option("--json", help="One JSON object a line.")] = False,
    max_queries: Annotated[int | None, Option(min=1, help="The most answers.")] = None,
    interruptions: Annotated[int, Option(min=0, help="Changes of course to withstand.")] = 4,
    insert_only: Annotated[bool, Option("--insert-only", help="There are no deletions.")] = False,
    copies: Annotated[int | None, Option(min=1, help="For switching, median, advice.")] = None,
    width: Annotated[int | None, Option(min=1, help="Buckets in a row of a copy.")] = None,
    rows: Annotated[int | None, Option(min=1, help="Rows in a copy.")] = None,
    eta: Annotated[int, Option(min=1, help="Queries between two advices.")] = 10,
    bits_per_advice: Annotated[int, Option(min=1, help="Bits in one advice.")] = 2**20,
    advice_log: Annotated[Path | None, Option(help="A new file to keep the log in.")] = None,
    form: Annotated[Format | None, Option("--format", help="By default, detected.")] = None,
    delimiter: Annotated[str | None, Option(help="By default, detected.")] = None,
    encoding: Annotated[str | None, Option(help="By default UTF-8, or as marked.")] = None,
    trim: Annotated[bool, Option("--trim", help="Drop spaces around keys.")] = False,
    seed: Annotated[int | None, Option(help="Repeatable, and so not secret.")] = None,
) -> None:
    """Estimate F2 of a column of CSV, Parquet or JSON Lines, or of one key a line."""
    from robustify.advice import AdviceError
    from robustify.cli._feed import Feed
    from robustify.cli._methods import Settings, build
    from robustify.io.reader import Reader
    from robustify.io.rows import Columns, InputError

    settings = Settings(
        method=method,
        alpha=alpha,
        beta=beta,
        max_queries=max_queries or (10**6 if every else 1),
        width=width,
        rows=rows,
        copies=copies,
        interruptions=interruptions,
        insert_only=insert_only,
        eta=eta,
        bits_per_advice=bits_per_advice,
        advice_log=advice_log,
        seed=seed,
    )
    with blaming_the_user(InputError, AdviceError, MemoryError), ExitStack() as resources:
        reader = Reader(
            file, Columns(key, weight), form=form, delimiter=delimiter, encoding=encoding, trim=trim
        )
        with blaming_the_user(ValueError):
            estimator = build(settings, resources)
        Feed(estimator, every=every, exact=exact, as_json=as_json).consume(reader)
