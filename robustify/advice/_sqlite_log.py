"""An advice source in a SQLite file."""

import os
import secrets
import sqlite3
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from oblivious import Base, Key
from oblivious._ingest.batch import Batch
from oblivious._ingest.chunk import Chunk
from robustify.advice._log_records import Record, from_record, to_record
from robustify.advice._predicate import Predicate, PredicateEvaluator
from robustify.advice._source import AdviceError

_APPLICATION_ID = int.from_bytes(b"RBAD")
_FORMAT = 1
_SCHEMA = (
    """CREATE TABLE batches (
        position INTEGER PRIMARY KEY, length INTEGER NOT NULL, kinds BLOB NOT NULL,
        offsets BLOB NOT NULL, keys BLOB NOT NULL, weights BLOB NOT NULL, checksum INTEGER NOT NULL
    )""",
    "CREATE TABLE writer (token TEXT NOT NULL)",
    "INSERT INTO writer VALUES ('')",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {_FORMAT}",
)


class SQLiteLog:
    """An `AdviceSource` that keeps one wrapper's stream in a SQLite file.

    The file holds the updates and no secret. It is created if need be. One that already holds a
    stream can be read, through `updates`, but not given to a new wrapper.

    Parameters
    ----------
    path
        The file; or `":memory:"`; or `""`, for a temporary file that goes when it is closed.
    timeout
        Seconds to wait while another connection has the file locked.
    """

    def __init__(self, path: str | os.PathLike[str], *, timeout: float = 5.0) -> None:
        self._path = os.fspath(path)
        self._token = secrets.token_hex(16)
        self._evaluator: PredicateEvaluator | None = None
        self._lock = threading.Lock()
        with self._reporting():
            self._db = sqlite3.connect(
                self._path, timeout=timeout, isolation_level=None, check_same_thread=False
            )
        try:
            self._prepare()
        except BaseException:
            self._db.close()
            raise

    @property
    def length(self) -> int:
        """The number of updates stored."""
        with self._reporting():
            return self._length()

    def updates(self) -> Iterator[tuple[Key, int]]:
        """Every stored `(key, weight)`, in order."""
        for chunk in self._chunks(0, self.length):
            yield from chunk.updates()

    def attach(self, base: Base) -> None:
        with self._transaction():
            if self._evaluator is not None or self._length():
                raise ValueError(
                    f"{self._path} already holds another wrapper's stream: use a new file"
                )
            self._db.execute("UPDATE writer SET token = ?", (self._token,))
        self._evaluator = PredicateEvaluator(base)

    def append(self, position: int, keys: Collection[Key], weights: NDArray[np.int64]) -> None:
        with Batch(keys, weights) as batch, self._transaction():
            if self._db.execute("SELECT token FROM writer").fetchone() != (self._token,):
                raise AdviceError(f"{self._path} was given to another wrapper: each needs its own")
            self._db.execute("DELETE FROM batches WHERE position >= ?", (position,))
            if self._length() != position:
                raise self._damaged(position)
            for chunk in batch:
                record = to_record(position, chunk)
                self._db.execute("INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)", record)
                position += len(chunk)

    def advise(self, predicate: Predicate) -> int:
        if self._evaluator is None:
            raise AdviceError(f"{self._path} is not attached to a wrapper")
        return self._evaluator.evaluate(predicate, self._replay)

    def close(self) -> None:
        """Call the wrapper's `flush` first if the file is to hold its latest updates."""
        with self._reporting():
            self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._path!r})"

    def _prepare(self) -> None:
        if self._identity() == (0, 0, 0):
            with self._reporting():
                self._db.execute("PRAGMA page_size = 16384")  # A batch then takes fewer writes.
            with self._transaction():
                for statement in _SCHEMA:
                    self._db.execute(statement)
            with self._reporting():
                self._db.execute("PRAGMA journal_mode = WAL")
        application, version, _ = self._identity()
        if application != _APPLICATION_ID:
            raise AdviceError(f"{self._path} is some other database, not an advice log")
        if version != _FORMAT:
            raise AdviceError(f"{self._path} has format {version}: upgrade robustify to open it")
        with self._reporting():
            # With a write-ahead log, this survives a crash without a sync at every append.
            self._db.execute("PRAGMA synchronous = NORMAL")

    def _identity(self) -> tuple[int, ...]:
        queries = (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",
        )
        with self._reporting():
            return tuple(self._db.execute(query).fetchone()[0] for query in queries)

    def _length(self) -> int:
        query = "SELECT position + length FROM batches ORDER BY position DESC LIMIT 1"
        row = self._db.execute(query).fetchone()
        return int(row[0]) if row else 0

    def _replay(self, start: int, stop: int) -> Iterator[tuple[Any, Any]]:
        return ((chunk.keys, chunk.weights) for chunk in self._chunks(start, stop))

    def _chunks(self, position: int, stop: int) -> Iterator[Chunk]:
        query = "SELECT * FROM batches WHERE position <= ? ORDER BY position DESC LIMIT 1"
        while position < stop:
            with self._reporting():
                row = self._db.execute(query, (position,)).fetchone()
            record = None if row is None else Record(*row)
            if record is None or not record.intact or record.position + record.length <= position:
                raise self._damaged(position)
            yield from_record(record)[position - record.position : stop - record.position]
            position = record.position + record.length

    def _damaged(self, position: int) -> AdviceError:
        return AdviceError(f"{self._path} is damaged near update {position:,}")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.Error as error:
            raise AdviceError(f"the advice log {self._path} failed: {error}") from error

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._reporting(), self._db:  # The connection commits, or rolls back.
            self._db.execute("BEGIN IMMEDIATE")
            yield
