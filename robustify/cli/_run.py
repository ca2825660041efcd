"""`robustify run`."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from robustify.cli import _input as reading
from robustify.cli import _options as options
from robustify.cli._terminal import blaming_the_user, progress_bar, warn

if TYPE_CHECKING:
    from robustify.io.keys import Rows

# The answers planned for a pipe, whose length cannot be known.
_MANY_QUERIES, _FEW_QUERIES = 10**6, 1000


class Method(StrEnum):
    INTERRUPTIONS = "interruptions"
    SWITCHING = "switching"
    MEDIAN = "median"
    SPARSE_VECTOR = "sparse-vector"
    ADVICE = "advice"
    ONE_COPY = "one-copy"
    KEYED = "keyed"
    PLAIN = "plain"
    EXACT = "exact"


def run(
    file: reading.File = "-",
    key: Annotated[str | None, Option(help="The column of keys, which are read as text.")] = None,
    weight: Annotated[str | None, Option(help="A column of integers; negative deletes.")] = None,
    stat: options.Stat = options.Statistic.F2,
    method: Annotated[Method | None, Option(help="By default, the smallest.")] = None,
    alpha: options.Alpha = 0.2,
    beta: options.Beta = 0.01,
    every: Annotated[int | None, Option(min=1, help="Answer after every N rows.")] = None,
    exact: Annotated[bool, Option("--exact", help="Count exactly too, key by key.")] = False,
    as_json: options.Json = False,
    max_queries: Annotated[int | None, Option(min=1, help="The most answers.")] = None,
    interruptions: options.Interruptions = None,
    flips: options.Flips = None,
    flip_factor: options.FlipFactor = None,
    insert_only: options.InsertOnly = False,
    eta: options.Eta = None,
    bits_per_advice: options.BitsPerAdvice = None,
    distinct_keys: options.DistinctKeys = None,
    counter_bits: options.CounterBits = 64,
    copies: Annotated[int | None, Option(min=1, help="In place of the planned copies.")] = None,
    width: Annotated[int | None, Option(min=1, help="In place of a copy's planned width.")] = None,
    rows: Annotated[int | None, Option(min=1, help="In place of a copy's planned rows.")] = None,
    size: Annotated[int | None, Option(min=2, help="In place of a KMV's planned size.")] = None,
    advice_log: Annotated[Path | None, Option(help="A new file to keep the log in.")] = None,
    form: reading.Form = None,
    delimiter: reading.Delimiter = None,
    encoding: reading.Encoding = None,
    decimal: reading.Decimal = None,
    header: reading.Header = None,
    keep_total: reading.KeepTotal = None,
    trim: reading.Trim = False,
    seed: options.Seed = None,
) -> None:
    """Estimate a statistic of a column of CSV, Parquet or JSON Lines, or of one key a line."""
    from oblivious.exact import EXACT
    from robustify._certifier import assumed_keys
    from robustify.advice import AdviceError
    from robustify.cli import _methods
    from robustify.cli._feed import Feed
    from robustify.io.dialect import Dialect
    from robustify.io.errors import InputError
    from robustify.io.keys import KeyReader
    from robustify.planner._request import Request

    with blaming_the_user(InputError, AdviceError, MemoryError), ExitStack() as resources:
        dialect = Dialect(form, delimiter, encoding, decimal, header, keep_total)
        read = partial(KeyReader, file, key, weight, dialect, trim=trim)
        with blaming_the_user(ValueError):
            request = Request(
                statistic=stat.value,
                alpha=alpha,
                beta=beta,
                queries=max_queries or _queries(file, read, every, method),
                interruptions=interruptions,
                flips=flips,
                insert_only=insert_only,
                eta=eta or (_methods.ETA if bits_per_advice else None),
                distinct_keys=distinct_keys,
                flip_factor=flip_factor,
                bits_per_advice=bits_per_advice,
                counter_bits=counter_bits,
            )
            overrides = _methods.Overrides(width=width, rows=rows, size=size, copies=copies)
            row = _methods.choose(request, method and method.value, overrides)
            wrapper = _methods.build(row, seed, advice_log, resources)
        feed = Feed(
            wrapper,
            preface=_methods.describe(row, wrapper),
            every=every,
            exact=EXACT[request.statistic]() if exact else None,
            insert_only=request.insert_only,
            as_json=as_json,
        )
        feed.consume(read())
    if feed.updates > (most := assumed_keys(beta, distinct_keys)) and not distinct_keys:
        warn(f"if these rows hold more than {most:,} distinct keys, give --distinct-keys")


def _queries(
    file: str, read: Callable[[], Iterable["Rows"]], every: int | None, method: Method | None
) -> int:
    if every is None:
        return 1
    if file == "-" or not os.path.isfile(file):
        cheap = method in (None, Method.INTERRUPTIONS, Method.KEYED, Method.PLAIN, Method.EXACT)
        return _MANY_QUERIES if cheap else _FEW_QUERIES
    with progress_bar() as bar:
        bar.add_task("counting rows", total=None)
        return max(-(-sum(len(rows.keys) for rows in read()) // every), 1)
