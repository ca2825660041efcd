"""`save` and `load`."""

import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from oblivious.registry import UnknownKind, include, restore, store
from oblivious.runtime.records import Record
from robustify.advice import AdviceSource
from robustify.checkpoints import _file
from robustify.checkpoints._values import Decoder, Encoder
from robustify.errors import CheckpointError

# Where the library's own kinds are. Only one is imported, so that `run` waits for no sampler.
_FAMILIES = {
    "estimator": "oblivious",
    "wrapper": "robustify",
    "sampler": "robustify.sampling",
    "coreset": "robustify.coresets",
}
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)

_writing = threading.RLock()  # Or a thread could write an older state over a newer one.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: globals().update(_writing=threading.RLock()))


def save(estimator: Any, path: str | os.PathLike[str]) -> None:
    """Write an estimator, a wrapper, a sampler or a coreset to a file that only you can read.

    The file holds the secret keys and the budget spent. It is replaced atomically: if this fails,
    the old one is as it was. A wrapper with advice first makes its log durable, and refers to that.
    """
    save_with_notes(estimator, Path(path), None)


def load(path: str | os.PathLike[str], *, advice: AdviceSource | None = None) -> Any:
    """What was saved, or `CheckpointError`. Nothing in the file is run or unpickled.

    Load only the latest checkpoint, and go on from it only once. Going back spends the same budget
    and the same coins again, which voids the certificate, and `guarantee` cannot know.

    Parameters
    ----------
    advice
        For a wrapper with advice, whose log is otherwise sought relative to `path`: that log in its
        new place, or a source of your own that has a method `resume(base, length)`.
    """
    return load_with_notes(Path(path), advice)[0]


def save_with_notes(estimator: Any, path: Path, notes: Any) -> None:
    """`notes` are plain data, which change with the estimator or not at all."""
    with _writing:
        record = store(estimator)
        content = {"family": getattr(estimator, "_family", "estimator"), "notes": notes}
        if getattr(estimator, "takes_advice", False):
            content["log"] = _relative(record.pop("log"), path)
        encoder = Encoder()
        _file.write(path, encoder.encode(content | {"object": record}), encoder.blobs)


def load_with_notes(path: Path, advice: AdviceSource | None = None) -> tuple[Any, Any]:
    try:
        tree, blobs = _file.read(path)
        content: Record = Decoder(blobs).decode(tree)
        del blobs
        include(_FAMILIES[content["family"]])
        estimator = restore(content["object"])
    except CheckpointError:
        raise
    except UnknownKind as error:
        raise CheckpointError(
            f"{path} holds nothing that this version can load: the kind {error} is not registered, "
            "so install or import its package"
        ) from None
    except _MALFORMED as error:
        kind = type(error).__name__  # Its message might show a secret.
        raise CheckpointError(f"{path} holds nothing that this version can load ({kind})") from None
    if getattr(estimator, "takes_advice", False):
        include("robustify.advice")
        include("robustify.cluster")
        estimator.reconnect(_absolute(content["log"], path), advice)
    elif advice is not None:
        raise TypeError(f"a {type(estimator).__name__} takes no advice")
    return estimator, content["notes"]


def _relative(log: Record | None, checkpoint: Path) -> Record | None:
    """So that the two can move together."""
    if log is None or log["path"] is None:
        return log
    if log["path"] == os.path.realpath(checkpoint):
        raise ValueError(f"{checkpoint} is the advice log: save to another file")
    with suppress(ValueError):  # On Windows, another drive has no relative path.
        return log | {"path": Path(os.path.relpath(log["path"], _folder(checkpoint))).as_posix()}
    return log


def _absolute(log: Record | None, checkpoint: Path) -> Record | None:
    if log is None or log["path"] is None:
        return log
    return log | {"path": os.path.normpath(_folder(checkpoint) / log["path"])}


def _folder(path: Path) -> Path:
    return Path(os.path.realpath(path)).parent
