"""From files, patterns and folders to a list of files."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from robustify.io.errors import InputError


def expand(names: Iterable[str]) -> list[str]:
    """In the order given, and by name within a pattern or a folder."""
    files: dict[str, str] = {}
    for file in (file for name in names for file in _files(name)):
        if (real := file if file == "-" else os.path.realpath(file)) in files:
            raise InputError(f"{file} is named twice, so its rows would count twice")
        files[real] = file
    return list(files.values())


def _files(name: str) -> list[str]:
    if name != "-" and os.path.isdir(name):
        # As in Spark and Arrow, a name that begins with a dot or an underscore is no data.
        inside = (path.relative_to(name) for path in Path(name).rglob("*") if path.is_file())
        shown = (path for path in inside if all(part[0] not in "._" for part in path.parts))
        if not (files := sorted(os.path.join(name, path) for path in shown)):
            raise InputError(f"the directory {name} holds no file")
        return files
    if os.path.exists(name) or glob.escape(name) == name:
        return [name]
    if not (matches := sorted(glob.glob(name, recursive=True))):
        raise InputError(f"no file matches {name}")
    if "**" in name:  # It matches what is in the folders too.
        return list(filter(os.path.isfile, matches))
    return [file for match in matches for file in _files(match)]
