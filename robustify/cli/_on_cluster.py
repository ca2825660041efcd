"""`robustify run --scheduler`: each worker reads whole files, as `run` itself would."""

from collections.abc import Callable, Generator
from typing import Any

from robustify.cli._feed import refuse_deletions
from robustify.cli._progress import Progress
from robustify.cli._terminal import blaming_the_user, warn
from robustify.cluster.updating import add_shares, files_in
from robustify.io.keys import KeyReader


def sketch_files(
    progress: Progress, sources: list[str], read: Callable[[str], KeyReader], client: Any
) -> None:
    with blaming_the_user(ValueError, TypeError, OverflowError):
        paths = files_in(sources)
        shares = [(_share, read, path, progress.settings["insert_only"]) for path in paths]
        result = add_shares(progress.whole.wrapper, shares, client)
    progress.whole.updates += result.length
    for path, remarks in zip(paths, result.notes, strict=True):
        for remark in remarks:
            warn(f"{path}: {remark}")


def _share(
    read: Callable[[str], KeyReader], path: str, insert_only: bool
) -> Generator[tuple[Any, Any], None, list[str]]:
    for rows in (reader := read(path)):
        if insert_only:
            refuse_deletions(rows)
        yield rows.keys, rows.weights
    return list(reader.remarks())
