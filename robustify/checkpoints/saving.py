"""`save` and `load`."""

import os
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any

from oblivious.runtime.records import Record, unsaveable
from robustify.advice import AdviceSource, RobustAdvice
from robustify.checkpoints import _estimators, _file, _logs, _wrappers
from robustify.checkpoints._values import Decoder, Encoder
from robustify.core.wrapper import Wrapper
from robustify.errors import CheckpointError

_FAMILIES = {
    "estimator": "_estimators",
    "wrapper": "_wrappers",
    "sampler": "_samplers",
    "coreset": "_coresets",
}
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


def save(estimator: Any, path: str | os.PathLike[str]) -> None:
    """Write an estimator, a wrapper, a sampler or a coreset to a file that only you can read.

    The file holds the secret keys and the budget spent. It is replaced atomically: if this fails,
    the old one is as it was. A `RobustAdvice` first makes its log durable, and refers to that.
    """
    save_with_notes(estimator, Path(path), None)


def load(path: str | os.PathLike[str], *, advice: AdviceSource | None = None) -> Any:
    """What was saved, or `CheckpointError`. Nothing in the file is run or unpickled.

    Load only the latest checkpoint, and go on from it only once. Going back spends the same budget
    and the same coins again, which voids the certificate, and `guarantee` cannot know.

    Parameters
    ----------
    advice
        For a `RobustAdvice`, whose log is otherwise sought relative to `path`: that log in its
        new place, or a source of your own that has a method `resume(base, length)`.
    """
    return load_with_notes(Path(path), advice)[0]


def save_with_notes(estimator: Any, path: Path, notes: Any) -> None:
    """`notes` are plain data, which change with the estimator or not at all."""
    family = _family_of(estimator)
    with estimator._lock if isinstance(estimator, Wrapper) else nullcontext():
        content = {"family": family, "notes": notes}
        if isinstance(estimator, RobustAdvice):
            if getattr(estimator._outbox.source, "_location", None) == os.path.realpath(path):
                raise ValueError(f"{path} is the advice log: save to another file")
            estimator.flush()
            content["log"] = _logs.dump(estimator, _folder(path))
        encoder = Encoder()
        content["object"] = _codec(family).dump(estimator)
        _file.write(path, encoder.encode(content), encoder.blobs)


def load_with_notes(path: Path, advice: AdviceSource | None = None) -> tuple[Any, Any]:
    try:
        tree, blobs = _file.read(path)
        content: Record = Decoder(blobs).decode(tree)
        del blobs
        estimator = _codec(content["family"]).restore(content["object"])
    except CheckpointError:
        raise
    except _MALFORMED as error:
        kind = type(error).__name__  # Its message might show a secret.
        raise CheckpointError(f"{path} holds nothing that this version can load ({kind})") from None
    if isinstance(estimator, RobustAdvice):
        base = _estimators.build(content["object"]["base"])
        _logs.reconnect(estimator, base, content["log"], _folder(path), advice)
    elif advice is not None:
        raise TypeError(f"advice is for a RobustAdvice, and this is a {type(estimator).__name__}")
    return estimator, content["notes"]


def _family_of(estimator: Any) -> str:
    if type(estimator) in _wrappers.NAMES:
        return "wrapper"
    for family in _FAMILIES:
        if _codec(family).KINDS.get(type(estimator).__name__) is type(estimator):
            return family
    raise unsaveable(f"a {type(estimator).__name__}")


def _codec(family: str) -> Any:
    """Imported when needed, so that `robustify run` does not wait for the samplers."""
    return import_module(f"{__package__}.{_FAMILIES[family]}")


def _folder(path: Path) -> Path:
    return Path(os.path.realpath(path)).parent
