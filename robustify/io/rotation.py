"""Following a log as it grows, and as it is renamed, copied, truncated or compressed."""

import hashlib
import io
import math
import os
import re
import time
from collections.abc import Callable, Generator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from robustify.io.compression import SUFFIXES, decompressed

_POLL_SECONDS = 0.1
_HEAD_BYTES = 4096
_SLACK = 2 * 10**9  # Nanoseconds: a compressor may round the time that it copies.
_TRIES = 30


class Bookmark(NamedTuple):
    """Which of a log's files was read last. An inode alone may be given to another file."""

    modified: int
    inode: int | None = None
    head: str | None = None
    """A digest of its first bytes. None if the log had no file with anything in it."""
    head_bytes: int = 0
    length: int = 0


class _File:
    """One of a log's files, held open, so that its name no longer matters."""

    def __init__(self, path: Path, *, live: bool) -> None:
        self.path, self.live = path, live
        with ExitStack() as undo:
            self._raw: Any = undo.enter_context(open(path, "rb"))
            self._plain = decompressed(self._raw) is self._raw
            self._inflated: Any = None
            self._position = 0
            self.head = self.read(0, _HEAD_BYTES)
            status = os.fstat(self._raw.fileno())
            undo.pop_all()
        self.inode: int | None = status.st_ino
        self.modified, self.size = status.st_mtime_ns, status.st_size if self._plain else math.inf

    def read(self, start: int, size: int) -> bytes:
        if self._plain:
            self._raw.raw.seek(start)  # A buffer would hide a truncation.
            return self._raw.raw.read(size) or b""
        if self._inflated is None or start < self._position:
            self._raw.seek(0)
            self._inflated, self._position = decompressed(self._raw), 0
        while gap := len(self._inflated.read(min(start - self._position, 2**20))):
            self._position += gap
        self._position += len(data := self._inflated.read(size))
        return bytes(data)

    def still_holds(self, tail: bytes, stop: int) -> bool:
        if not self._plain:
            return True
        modified, head = os.fstat(self._raw.fileno()).st_mtime_ns, self.read(0, _HEAD_BYTES)
        if holds := head.startswith(self.head) and self.read(stop - len(tail), len(tail)) == tail:
            self.modified, self.head = modified, head
        return holds

    def begins_as(self, mark: Bookmark) -> bool:
        return hashlib.sha256(self.head[: mark.head_bytes]).hexdigest() == mark.head

    def bookmark(self, length: int) -> Bookmark:
        head = hashlib.sha256(self.head).hexdigest()
        return Bookmark(self.modified, self.inode, head, len(self.head), length)

    def close(self) -> None:
        self._raw.close()


class RotatingLog(io.RawIOBase):
    """It reads as one of the log's files at a time, which ends once a later one has data.

    `idle` is called whenever there is nothing to read.
    """

    def __init__(self, path: str, idle: Callable[[], None]) -> None:
        self._path, self._idle = Path(path), idle
        self._file: _File | None = None
        self._next: _File | None = None
        self._length, self._tail, self._cut = 0, b"", False
        self._start = Bookmark(0)

    def begin(self) -> None:
        """At the file that has the log's name now."""
        self._path.stat()
        files = self._open_all(Bookmark(0), only_live=True)
        rotated = (when for path, _, when in self._listing(None) if path != self._path)
        self._start = Bookmark(max(rotated, default=0))
        self._enter(next(iter(files), None))

    def resume(self, mark: Bookmark) -> bool:
        """At the start of the marked file, or else of the next. Whether that file was found."""
        found = self._locate(mark, _itself)
        if found and found.size < mark.length:  # A copy, which missed the last lines.
            found.close()
            mark, found = found.bookmark(0), None
        self._start = mark
        self._enter(found)
        return found is not None

    def files(self) -> Generator[Any, None, None]:
        while self._file is None:
            self._enter(self._successor(self._start))
            if self._file is None:
                self._wait()
        while True:
            stream = io.BufferedReader(self)
            try:
                yield stream
            finally:
                stream.detach()
            self._enter(self._next)
            self._next = None

    def bookmark(self) -> Bookmark:
        return self._start if self._file is None else self._file.bookmark(self._length)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        # The writer may add to the old file until it has begun the new one, so that is read last.
        while not (data := self._read(len(buffer))) and self._next is None:
            if not self._has_the_name():
                self._next = self._successor(self.bookmark())
            if self._next is None:
                self._wait()
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        for file in filter(None, (self._file, self._next)):
            file.close()
        super().close()

    def _enter(self, file: _File | None) -> None:
        if self._file is not None:
            self._file.close()
        self._file, self._length, self._tail, self._cut = file, 0, b"", False

    def _wait(self) -> None:
        self._idle()
        time.sleep(_POLL_SECONDS)

    def _has_the_name(self) -> bool:
        with suppress(FileNotFoundError):
            return self._path.stat().st_ino == self.bookmark().inode
        return False

    def _read(self, size: int) -> bytes:
        while (file := self._file) and not self._cut:
            data = file.read(self._length, size)
            if file.still_holds(self._tail, self._length):
                self._length += len(data)
                self._tail = (self._tail + data[-_HEAD_BYTES:])[-_HEAD_BYTES:]
                return data
            # It was truncated. What has not been read is in a copy, if one was made.
            file.inode, mark = None, self.bookmark()._replace(inode=None)
            copy = self._locate(mark, _itself)
            if copy is not None:
                file.close()
                self._file = copy
            self._cut = copy is None or not copy.still_holds(self._tail, self._length)
        return b""

    def _successor(self, mark: Bookmark) -> _File | None:
        def pick(files: list[_File], index: int | None) -> _File | None:
            if index is not None:
                return next(iter(files[index + 1 :]), None)
            return next((x for x in files if x.live or x.modified > mark.modified), None)

        return self._locate(mark, pick)

    def _locate(
        self, mark: Bookmark, pick: Callable[[list[_File], int | None], _File | None]
    ) -> _File | None:
        """What is picked from the files in order, given the index of the marked one."""
        files = self._open_all(mark)
        alike = [file for file in files if file.begins_as(mark)]
        whole = [file for file in alike if file.size >= mark.length]
        copies = [file for file in alike if not file.live]
        candidates = [
            *(file for file in whole if file.inode == mark.inode),
            *(file for file in copies if file.modified >= mark.modified),
            *reversed(copies),
            *(whole if self._file is None else []),  # The folder was moved to another disk.
        ]
        picked = pick(files, files.index(candidates[0]) if candidates else None)
        for file in files:
            if file is not picked:
                file.close()
        return picked

    def _open_all(self, mark: Bookmark, *, only_live: bool = False) -> list[_File]:
        """Those with data that are no older than the mark, from between two rotations."""
        for tries_left in reversed(range(_TRIES)):
            listing, files = self._listing(mark.inode), []
            for path, _, modified in listing:
                live = path == self._path
                if live or (not only_live and modified >= mark.modified - _SLACK):
                    with suppress(FileNotFoundError):
                        files.append(_File(path, live=live))
            again = self._listing(mark.inode)
            steady = [each[:2] for each in listing] == [each[:2] for each in again]
            steady = steady and {file.inode for file in files} <= {each[1] for each in listing}
            done = steady and not (tries_left and _is_being_copied(files))
            for file in files:
                if not (done and file.head):
                    file.close()
            if done:
                return [file for file in files if file.head]
            time.sleep(_POLL_SECONDS if steady else 0.01)
        raise OSError(f"{self._path} is rotated too often to be followed")

    def _listing(self, inode: int | None) -> list[tuple[Path, int, int]]:
        """Paths, inodes and times, oldest first."""
        log, found = self._path, {}
        names = set(os.listdir(log.parent))
        for name in sorted(names, key=lambda name: name == log.name):
            path = log.with_name(name)
            if path.suffix in SUFFIXES and path.stem in names:
                continue  # It is being compressed.
            with suppress(OSError):
                status = path.stat()
                if path == log or _is_rotated(name, log) or status.st_ino == inode:
                    found[status.st_ino] = path, status.st_ino, status.st_mtime_ns
        return sorted(found.values(), key=lambda x: (x[0] == log, x[2], _rank(x[0].name, log)))


def _itself(files: list[_File], index: int | None) -> _File | None:
    return None if index is None else files[index]


def _is_rotated(name: str, log: Path) -> bool:
    """As `app.log.1`, `app.log-20260131.gz` or `app.2026-01-31.log`, but not `app-2.log`."""
    whole, stem, suffix = map(re.escape, (log.name, log.stem, log.suffix))
    stamp, packed = r"\d[\d._T-]*", "|".join(map(re.escape, SUFFIXES))
    inside = rf"{stem}(\.|[_-]\d{{4}}-?\d\d-?){stamp}{suffix}"
    return bool(re.fullmatch(rf"({whole}[._-]({stamp}|old)|{inside})({packed})?", name))


def _rank(name: str, log: Path) -> tuple[int, str]:
    """For files of one time: `.2` is older than `.1`, and dates go by name."""
    number = re.search(r"\.(\d{1,4})(\.[a-z]\w*)*$", name.removeprefix(log.stem))
    return -int(number[1]) if number else 0, name


def _is_being_copied(files: list[_File]) -> bool:
    """Until the log is truncated, the same lines are in two files."""
    if len(files) < 2 or not files[-1].live:
        return False
    copy, log = files[-2:]
    return time.time_ns() - copy.modified < _SLACK and log.head.startswith(copy.head)
