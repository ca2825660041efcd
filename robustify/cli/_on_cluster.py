"""`robustify run --scheduler`: each worker reads whole files, as `run` itself would."""

from collections.abc import Callable, Generator
from typing import Any

from robustify._wrapper import Wrapper
from robustify.cli._terminal import blaming_the_user, warn
from robustify.cluster._update import add_shares, files_in
from robustify.io.keys import KeyReader


def sketch_files(
    wrapper: Wrapper[Any], source: str, read: Callable[[str], KeyReader], client: Any
) -> int:
    """The number of rows."""
    with blaming_the_user(FileNotFoundError, ValueError, TypeError, OverflowError):
        paths = files_in(source)
        result = add_shares(wrapper, [(_share, read, path) for path in paths], client)
    for path, remarks in zip(paths, result.notes, strict=True):
        for remark in remarks:
            warn(f"{path}: {remark}")
    return result.length


def _share(
    read: Callable[[str], KeyReader], path: str
) -> Generator[tuple[Any, Any], None, list[str]]:
    for rows in (reader := read(path)):
        yield rows.keys, rows.weights
    return list(reader.remarks())
