"""The file of `robustify run --state`: a checkpoint, with notes on what the run has done."""

import glob
import os
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from oblivious import ExactSum
from oblivious.keys.census import UNKNOWN
from oblivious.registry import restore, store
from robustify.checkpoints.saving import load_with_notes, save_with_notes
from robustify.cli._inputs_seen import InputsSeen
from robustify.cli._terminal import UserError
from robustify.core.inspection import facts_of
from robustify.core.wrapper import Wrapper

_LEAST_SECONDS = 2
_MOST_TIME_SAVING = 0.1


@dataclass
class Progress:
    """What a run builds up."""

    wrapper: Wrapper
    title: str
    settings: dict[str, Any] = field(default_factory=dict)
    exact: ExactSum | None = None
    updates: int = 0


class StateFile:
    """It is this process's alone, until `resources` are closed."""

    inputs: InputsSeen

    def __init__(self, path: Path, resources: ExitStack) -> None:
        self.path, self._resources = Path(os.path.realpath(path)), resources
        if not self.path.parent.is_dir() or self.path.is_dir():
            raise UserError(f"--state must be a file in a folder that exists, not {path}")
        # filelock would wait for a file that it cannot make, as if another process had it.
        os.close(os.open(f"{self.path}.lock", os.O_CREAT | os.O_RDWR, 0o600))
        try:
            resources.enter_context(FileLock(f"{self.path}.lock", timeout=0, mode=0o600))
        except Timeout:
            raise UserError(f"another process is using {path}") from None
        # What a kill left half-written holds the keys.
        for leftover in self.path.parent.glob(f".{glob.escape(self.path.name)}.{'?' * 8}.tmp"):
            leftover.unlink()
        self._due = 0.0

    def open(self, file: str, input_name: str | None) -> Progress | None:
        """None if there is no state yet."""
        if not self.path.exists():
            self.inputs = InputsSeen({}, file, input_name, self.path)
            return None
        wrapper, notes = load_with_notes(self.path)
        if not (isinstance(wrapper, Wrapper) and facts_of(wrapper).answers_whole_stream):
            raise UserError(f"{self.path} holds no wrapper that estimates a whole stream")
        if close := getattr(wrapper, "close", None):
            self._resources.callback(close)
        self.inputs = InputsSeen(notes["inputs"] if notes else {}, file, input_name, self.path)
        self._due = time.monotonic() + _LEAST_SECONDS
        if not notes:
            return Progress(wrapper, repr(wrapper))
        if notes["settings"]:  # This command made it, of text keys alone.
            facts_of(wrapper).key_kinds.discard(UNKNOWN)
        exact = notes["exact"] and restore(notes["exact"])
        return Progress(wrapper, notes["title"], notes["settings"], exact, notes["updates"])

    def save(self, progress: Progress, *, finished: bool = False) -> None:
        start = time.monotonic()
        notes = {
            "title": progress.title,
            "settings": progress.settings,
            "exact": progress.exact and store(progress.exact),
            "updates": progress.updates,
            "inputs": self.inputs.records(finished=finished),
        }
        try:
            save_with_notes(progress.wrapper, self.path, notes)
        except OSError as error:
            raise UserError(
                f"cannot write {self.path}: {error.strerror or error}. It is as it was"
            ) from error
        now = time.monotonic()
        self._due = now + max(_LEAST_SECONDS, (now - start) / _MOST_TIME_SAVING)

    def save_if_due(self, progress: Progress) -> None:
        """The first is due at once, so that no advice log has rows and no state to own them."""
        if time.monotonic() >= self._due:
            self.save(progress)
