"""What a checkpoint says of the advice source, and finding that source again."""

import os
from typing import Any

from oblivious import Base
from oblivious.registry import kind_named, name_of
from oblivious.runtime.records import Record
from robustify.advice._errors import AdviceError


def bookmark(source: Any, length: int) -> Record | None:
    """None for a source of the user's own. A log is on the disk when this returns."""
    if name_of(type(source)) is None or not hasattr(source, "_bookmark"):
        return None
    kind = type(source).__name__
    return {"kind": kind, "path": source._location, "bookmark": source._bookmark(length)}


def resumed(record: Record | None, given: Any, base: Base, length: int) -> Any:
    source = _find(record) if given is None else given
    if record is not None and name_of(type(source)) == record["kind"]:
        try:
            source._resume(base, length, record["bookmark"])
        except AdviceError:
            if given is None:
                source.close()
            raise
    elif hasattr(source, "resume"):
        source.resume(base, length)
    else:
        expected = "" if record is None else f"the {record['kind']} that it had, or "
        raise AdviceError(f"advice must be {expected}a source with a method resume(base, length)")
    return source


def _find(record: Record | None) -> Any:
    if record is None:
        raise AdviceError("this wrapper had an advice source of your own: give load advice=")
    kind, path = kind_named(record["kind"]), record["path"]
    if not hasattr(kind, "_bookmark"):
        raise AdviceError(f"a {record['kind']} is no advice log")
    if path is not None and not os.path.exists(path):
        raise AdviceError(f"the advice log is missing: the checkpoint expects it at {path}")
    return kind(path or "")
