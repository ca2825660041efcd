"""Adding a large table to a wrapper."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from oblivious.banks.merging import merging
from robustify.advice import RobustAdvice
from robustify.cluster._parquet_log import ParquetLog, logging_to
from robustify.cluster._sketching import Partial, in_groups, parallelism, sketch_all
from robustify.core.wrapper import Wrapper


def update_from(
    wrapper: Wrapper,
    data: Any,
    *,
    key: str,
    weight: str | None = None,
    client: Any = None,
) -> int:
    """As `wrapper.update_many`, but sketched on Dask's workers. It returns the number of rows.

    All of them go in or, if anything fails, none. Only the wrapper releases answers, and its
    other users wait meanwhile. The workers are given its secrets, and so must be trusted.

    Parameters
    ----------
    wrapper
        One that can make a `shard`. A `RobustAdvice` must have a `ParquetLog`, to which the workers
        write.
    data
        A Dask DataFrame; or a Parquet file, a folder or a pattern of them, or a list of those.
    key, weight
        The columns. Keys keep their types, as in `update_many`.
    client
        A `dask.distributed.Client`. By default, whatever Dask would use: threads, if there is none.
    """
    columns = [key] if weight is None else [key, weight]
    shares: list[tuple[Any, ...]]
    if hasattr(data, "to_delayed"):
        _check_columns(columns, list(data.columns), "the DataFrame")
        frames = data[list(dict.fromkeys(columns))].to_delayed()
        shares = [(_from_frame, frame, key, weight) for frame in frames]
    else:
        groups = in_groups(_row_groups(data, columns), parallelism(client))
        shares = [(_from_parquet, list(group), key, weight) for group in groups]
    return add_shares(wrapper, shares, client).length


def add_shares(wrapper: Wrapper, shares: Sequence[tuple[Any, ...]], client: Any) -> Partial:
    if not isinstance(wrapper, Wrapper):
        raise TypeError(f"wrapper must be one of robustify's, such as PlainSketch, not {wrapper!r}")
    log = None
    if isinstance(wrapper, RobustAdvice):
        if not isinstance(log := wrapper._outbox.source, ParquetLog):
            raise TypeError("the workers must write to the advice log, so it must be a ParquetLog")
        shares = [(logging_to, log._location, *share) for share in shares]
    with wrapper._lock:
        wrapper._settle()
        # Of copies even with advice, as the workers write the log themselves.
        result = sketch_all(wrapper._blank_copies(exact=False), shares, client)
        merge, steps = merging(wrapper._bank, result.shard._settled()), list[Any]()
        if isinstance(wrapper, RobustAdvice) and isinstance(log, ParquetLog) and shares:
            wrapper.flush()
            files, result.notes = map(list, zip(*result.notes, strict=True))
            segments, outbox = [each for some in files for each in some], wrapper._outbox
            steps += [partial(log._adopt, outbox.sent, segments)]
            steps += [outbox.counting_as_sent(result.length, result.shard.total_weight)]
        wrapper._absorb(merge, steps)
    return result


def files_in(source: Any) -> list[str]:
    """Absolute, since a worker may have another working folder."""
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, list | tuple):
            raise TypeError(f"data must be a Dask DataFrame or paths, not {type(source).__name__}")
        return [path for each in source for path in files_in(each)]
    path = Path(source).absolute()
    if path.is_dir():
        # As in Spark and Arrow, a name that begins with a dot or an underscore is no data.
        inside = (each.relative_to(path) for each in path.rglob("*"))
        found = [str(path / each) for each in inside if all(p[0] not in "._" for p in each.parts)]
    else:
        found = [str(path)] if path.exists() else glob.glob(str(path), recursive=True)
    if not (files := sorted(filter(os.path.isfile, found))):
        raise FileNotFoundError(f"there is no file at {os.fspath(source)}")
    return files


def _row_groups(source: Any, columns: list[str]) -> list[tuple[str, int]]:
    import pyarrow.parquet

    groups = []
    for path in files_in(source):
        with pyarrow.parquet.ParquetFile(path) as file:
            _check_columns(columns, file.schema_arrow.names, path)
            groups += [(path, group) for group in range(file.num_row_groups)]
    return groups


def _check_columns(wanted: list[str], present: list[str], where: str) -> None:
    if missing := [name for name in wanted if name not in present]:
        raise ValueError(f"{where} has no column {missing[0]!r}; its columns are {present}")


def _from_frame(frame: Any, key: str, weight: str | None) -> Iterator[tuple[Any, Any]]:
    yield frame[key], None if weight is None else frame[weight]


def _from_parquet(
    groups: Iterable[tuple[str, int]], key: str, weight: str | None
) -> Iterator[tuple[Any, Any]]:
    import pyarrow.parquet

    columns = list({key, weight or key})
    for path, group in groups:
        with pyarrow.parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(row_groups=[group], columns=columns, use_threads=False):
                yield from _from_frame(batch, key, weight)
