import sqlite3
from contextlib import closing

import pytest
from hypothesis import given

from oblivious import AMS
from robustify import RobustAdvice
from robustify.advice import AdviceError, SQLiteLog
from tests.support import columns, streams


def wrap(log):
    return RobustAdvice(AMS(8), copies=21, alpha=0.2, eta=1, advice=log, bits_per_advice=10**6)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.sqlite"


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


@given(streams, streams)
def test_updates_come_back_as_they_went_in(first, second):
    with SQLiteLog(":memory:") as log:
        f2 = wrap(log)
        for update in first:
            f2.update(*update)
        f2.update_many(*columns(second))
        f2.flush()
        assert list(log.updates()) == first + second


def test_single_updates_reach_a_real_file_in_batches(path):
    with SQLiteLog(path) as log:
        f2 = wrap(log)
        for key in range(10_000):
            f2.update(key)
        f2.flush()
    ((batches, length),) = execute(path, "SELECT count(*), sum(length) FROM batches")
    assert (length, 1 < batches < 10) == (10_000, True)
    assert execute(path, "PRAGMA user_version") == [(1,)]


def test_an_old_stream_is_readable_but_never_reused(path):
    with SQLiteLog(path) as log:
        wrap(log).update_many(range(1000))
    with SQLiteLog(path) as log:
        with pytest.raises(ValueError, match="already holds"):
            wrap(log)
        assert list(log.updates()) == [(key, 1) for key in range(1000)]


def test_two_wrappers_cannot_share_a_log(path):
    with SQLiteLog(path) as log, SQLiteLog(path) as other:
        first = wrap(log)
        with pytest.raises(ValueError, match="already holds"):
            wrap(log)
        wrap(other).update_many(range(1000))
        with pytest.raises(AdviceError, match="another wrapper"):
            first.update_many(range(500))
        assert other.length == 1000


def test_a_locked_file_fails_the_call_and_loses_nothing(path):
    with SQLiteLog(path, timeout=0) as log, closing(sqlite3.connect(path)) as other:
        f2 = wrap(log)
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(AdviceError, match="locked"):
            f2.update_many(["a"] * 1000)
        other.rollback()
        f2.update_many(["a"] * 1000)
        for _ in range(4):
            f2.update("a", 0)
            assert f2.estimate() == pytest.approx(1000**2, rel=0.025)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE batches SET keys = zeroblob(length(keys))",
        "UPDATE batches SET keys = 'text'",
        "DELETE FROM batches",
    ],
)
def test_a_damaged_log_gives_no_advice(path, damage):
    with SQLiteLog(path) as log:
        f2 = wrap(log)
        f2.update_many(range(1000))
        f2.estimate()
        execute(path, damage)
        f2.update(1)
        with pytest.raises(AdviceError, match="damaged"):
            f2.estimate()


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (lambda path: path.write_text("a,b\n" * 100), "not a database"),
        (lambda path: execute(path, "CREATE TABLE mine (x)"), "other database"),
        (lambda path: SQLiteLog(path).close() or execute(path, "PRAGMA user_version=9"), "upgrade"),
    ],
)
def test_a_foreign_file_is_left_alone(path, prepare, message):
    prepare(path)
    before = path.read_bytes()
    with pytest.raises(AdviceError, match=message):
        SQLiteLog(path)
    assert path.read_bytes() == before


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(AdviceError, match="nowhere"):
        SQLiteLog(tmp_path / "nowhere" / "log.sqlite")
