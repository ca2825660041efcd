"""`robustify run`."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from robustify.cli import _input as reading
from robustify.cli import _options as options
from robustify.cli._scheduler import joined
from robustify.cli._terminal import UserError, blaming_the_user, progress_bar, warn

if TYPE_CHECKING:
    from robustify.io.keys import Rows

# The options that shape the wrapper, and so are fixed once there is a state.
_SETTINGS = (
    *("stat", "method", "alpha", "beta", "exact", "max_queries", "advice_log", "seed"),
    *("interruptions", "flips", "flip_factor", "insert_only", "eta", "bits_per_advice"),
    *("distinct_keys", "counter_bits", "copies", "width", "rows", "size", "start_exact"),
)
_USUAL_QUERIES = 10**6  # For a pipe or a state, whose length cannot be known.


def run(
    context: Context,
    file: reading.File = "-",
    key: Annotated[str | None, Option(help="The column of keys, which are read as text.")] = None,
    weight: Annotated[str | None, Option(help="A column of integers; negative deletes.")] = None,
    stat: options.Stat = "f2",
    method: Annotated[
        str | None, Option(metavar="NAME", help="A row of robustify plan. By default, the best.")
    ] = None,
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
    start_exact: Annotated[bool, Option(help="Count exactly while that is smaller.")] = True,
    advice_log: Annotated[Path | None, Option(help="A new file to keep the log in.")] = None,
    state: Annotated[Path | None, Option(help="Keep a checkpoint here, and go on from it.")] = None,
    input_name: Annotated[str | None, Option(help="For --state. By default, the path.")] = None,
    scheduler: options.Scheduler = None,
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
    from robustify.advice import AdviceError
    from robustify.cli import _methods
    from robustify.cli._feed import Feed
    from robustify.core.inspection import facts_of
    from robustify.errors import CheckpointError
    from robustify.io.dialect import Dialect
    from robustify.io.errors import InputError
    from robustify.io.keys import KeyReader

    _check_flags(context.params)
    with blaming_the_user(ValueError):
        _methods.check_names(stat, method)
    settings = {name: _plain(context.params[name]) for name in _SETTINGS}
    mistakes = InputError, AdviceError, CheckpointError, MemoryError
    with blaming_the_user(*mistakes), ExitStack() as resources:
        dialect = Dialect(form, delimiter, encoding, decimal, header, keep_total)
        read = partial(KeyReader, key=key, weight=weight, dialect=dialect, trim=trim)
        client = resources.enter_context(joined(scheduler))
        state_file = progress = None
        if state is not None:
            from robustify.cli._state import StateFile

            state_file = StateFile(state, resources)
            progress = state_file.open(file, input_name)
        if progress is None:
            queries = max_queries or _queries(file, read, every, method, goes_on=bool(state))
            log = partial(_new_log, advice_log or (state and f"{state}.log"), client)
            with blaming_the_user(ValueError):
                progress = _methods.start(settings, queries, log, resources)
        else:
            _check_unchanged(context, settings, progress.settings)
        wrapper: Any = progress.wrapper
        if wrapper.takes_advice and state is None:
            resources.callback(wrapper.flush)
        feed = Feed(progress, state_file, every=every, as_json=as_json)
        if client is None:
            feed.consume(read(file))
        else:
            from robustify.cli._on_cluster import sketch_files

            sketch_files(progress, file, read, client)
            feed.finish()
    if (most := facts_of(wrapper).unstated_key_limit) and progress.updates > most:
        warn(f"if these rows hold more than {most:,} distinct keys, give --distinct-keys")


def _check_flags(given: dict[str, Any]) -> None:
    if given["input_name"] is not None and not (given["state"] and given["input_name"]):
        raise UserError("--input-name needs --state, and must not be empty")
    state, log = given["state"], given["advice_log"]
    if state and log and os.path.realpath(state) == os.path.realpath(log):
        raise UserError("--state and --advice-log must be two files")
    for name in "state", "every", "exact":
        if given["scheduler"] and given[name]:
            raise UserError(f"--{name} does not go with --scheduler")


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def _check_unchanged(context: Context, settings: dict[str, Any], stored: dict[str, Any]) -> None:
    for name, value in settings.items():
        source: Any = context.get_parameter_source(name)
        if source.name != "DEFAULT" and value != stored.get(
            name, False if name == "start_exact" else None
        ):
            flag = f"--{name.replace('_', '-')}"
            how = f"with another {flag}" if stored else "in Python, and is configured already"
            raise UserError(f"the state was made {how}: drop {flag}, or use a new --state")


def _new_log(path: Path | str | None, client: Any) -> Any:
    from robustify.advice import SQLiteLog

    if client is None:
        return SQLiteLog(path or "")
    if path is None:
        raise UserError("with --scheduler, give --advice-log: a folder that the workers can see")
    from robustify.cluster import ParquetLog

    return ParquetLog(path, client=client)


def _queries(
    file: str,
    read: Callable[[str], Iterable["Rows"]],
    every: int | None,
    method: str | None,
    *,
    goes_on: bool,
) -> int:
    if every is None and not goes_on:
        return 1
    if goes_on or every is None or reading.is_pipe(file):
        from robustify.core.methods import method_named

        return _USUAL_QUERIES if method is None else method_named(method).usual_queries
    with progress_bar() as bar:
        bar.add_task("counting rows", total=None)
        return max(-(-sum(map(len, read(file))) // every), 1)
