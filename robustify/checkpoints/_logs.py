"""What a checkpoint says of the advice source, and finding that source again."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from oblivious.runtime.records import Record
from robustify.advice import AdviceError, RobustAdvice, SQLiteLog
from robustify.cluster import ParquetLog

_KINDS: dict[str, Any] = {"SQLiteLog": SQLiteLog, "ParquetLog": ParquetLog}


def dump(wrapper: RobustAdvice, folder: Path) -> Record | None:
    """The log is on the disk before the checkpoint that counts on it is."""
    source: Any = wrapper._outbox.source
    name = next((name for name, kind in _KINDS.items() if type(source) is kind), None)
    if name is None:
        return None
    path = source._location
    with suppress(ValueError):  # On Windows, another drive has no relative path.
        path = path and Path(os.path.relpath(path, folder)).as_posix()
    return {"kind": name, "path": path, "bookmark": source._bookmark(wrapper._outbox.sent)}


def reconnect(
    wrapper: RobustAdvice, base: Any, record: Record | None, folder: Path, given: Any
) -> None:
    position = wrapper._outbox.sent
    source = _find(record, folder) if given is None else given
    if record is not None and type(source) is _KINDS[record["kind"]]:
        try:
            source._resume(base, position, record["bookmark"])
        except AdviceError:
            if given is None:
                source.close()
            raise
    elif hasattr(source, "resume"):
        source.resume(base, position)
    else:
        expected = "" if record is None else f"the {record['kind']} that it had, or "
        raise AdviceError(f"advice must be {expected}a source with a method resume(base, length)")
    wrapper._outbox.source = source


def _find(record: Record | None, folder: Path) -> Any:
    if record is None:
        raise AdviceError("this wrapper had an advice source of your own: give load advice=")
    if record["path"] is None:
        return SQLiteLog("")
    if not os.path.exists(path := os.path.normpath(folder / record["path"])):
        raise AdviceError(f"the advice log is missing: the checkpoint expects it at {path}")
    return _KINDS[record["kind"]](path)
