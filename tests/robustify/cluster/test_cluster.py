import json
import os
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from datasketches import count_min_sketch, update_theta_sketch

from oblivious import AMS, KMV, CauchyL1, wrap
from robustify import RobustAdvice, RobustInterruptions, load, save
from robustify.advice import AdviceError, SQLiteLog
from robustify.cli import invoke
from robustify.cluster import ParquetLog, update_from
from tests.support import wrapper


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coins = np.random.default_rng(1)
    keys = [f"k{number}" for number in coins.zipf(1.3, 6000)]
    table = pd.DataFrame({"key": keys, "n": coins.integers(1, 9, 6000)})
    os.mkdir("data")
    for part in range(3):
        table[2000 * part :][:2000].to_parquet(f"data/{part}.parquet", row_group_size=700)
    return table


def state(f2):
    return f2._bank.counters(0, f2._bank.copies).tolist(), f2._bank.room


BASES = {
    "ams": lambda: AMS(64, rows=3, counter_bits=32),
    "separate": lambda: AMS(64, share_fingerprint=False),
    "kmv": lambda: KMV(64),
    "cauchy": lambda: CauchyL1(9),
    "count-min": lambda: wrap(count_min_sketch(2, 16)),
}


@pytest.mark.parametrize("name", BASES)
def test_the_counters_are_those_of_one_process(name, table, client):
    options = {"interruptions": 2, "alpha": 0.2, "seed": 1}
    here, there = (RobustInterruptions(BASES[name](), **options) for _ in "ab")
    for data in "data", dd.from_pandas(table, npartitions=5):
        for f2 in here, there:
            f2.update("pending")
        here.update_many(table["key"], table["n"])
        assert update_from(there, data, key="key", weight="n", client=client) == 6000
        assert state(there) == state(here)


def test_no_cluster_is_needed_and_restarted_copies_get_their_new_keys(table):
    here, there = (wrapper("switching", insert_only=True) for _ in "ab")
    for _ in range(3):
        here.update_many(table["key"])
        update_from(there, "**/*.parquet", key="key")
        assert there.estimate() == here.estimate()
    assert state(there) == state(here)


def test_the_workers_write_and_replay_the_advice_log(table, client):
    options = {"copies": 21, "alpha": 0.3, "eta": 1, "bits_per_advice": 50_000, "seed": 1}
    here = RobustAdvice(AMS(64), advice=SQLiteLog(""), **options)
    there = RobustAdvice(AMS(64), advice=ParquetLog("log", client=client), **options)
    for step in range(6):
        for f2 in here, there:
            f2.update_many([step, b"x", "é"], [-1, 2, 3])
        here.update_many(table["key"])
        update_from(there, "data", key="key", client=client)
        assert there.estimate() == here.estimate()
        save(there, "state")
        there = load("state", advice=(log := ParquetLog("log", client=client)))
    assert (state(there), there.budget.epochs.spent) == (state(here), 3)
    assert list(log.updates()) == list(here._outbox.source.updates())
    for path in Path("log").iterdir():
        path.write_bytes(path.read_bytes()[:-9])
    there.update("more")
    with pytest.raises(AdviceError, match="failed"):
        there.estimate()


@pytest.mark.parametrize(
    ("make", "data", "key", "message"),
    [
        (lambda: wrapper("plain"), "data", "nope", "its columns are"),
        (lambda: wrapper("plain"), "nowhere", "key", "no file at"),
        (lambda: wrapper("plain"), ["data", "gap.parquet"], "key", "missing|None"),
        (lambda: wrapper("plain", AMS(8, counter_bits=13)), "data", "key", "weights"),
        (lambda: wrapper("plain", wrap(update_theta_sketch())), "data", "key", "LinearState"),
        (lambda: wrapper("advice"), "data", "key", "ParquetLog"),
    ],
)
def test_bad_input_changes_nothing(make, data, key, message, table):
    pd.DataFrame({"key": ["a", None]}).to_parquet("gap.parquet")
    f2 = make()
    with pytest.raises((ValueError, TypeError, OverflowError, FileNotFoundError), match=message):
        update_from(f2, data, key=key)
    assert f2.estimate() == 0


def test_the_commands_join_a_cluster(table, client, capsys):
    def output(*arguments):
        assert invoke(list(arguments)) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    table.to_csv("all.csv")
    there = "--scheduler", client.scheduler.address
    flags = "--key", "key", "--weight", "n", "--seed", "1", "--json"
    assert output("run", "data", *flags, *there) == output("run", "all.csv", *flags)
    Path("deletes.csv").write_text("key,n\na,-1\n")
    assert invoke(["run", "deletes.csv", "--insert-only", "--method", "plain", *flags, *there]) == 2
    trials = "experiment", "fingerprinting", "--quick", "--json"
    assert output(*trials, *there) == output(*trials, "--workers", "1")


def test_a_worker_is_killed_midway(table, client, tmp_path):
    def fatal(frame, partition_info=None):
        if partition_info["number"] == 3 and not (marker := tmp_path / "killed").exists():
            marker.touch()
            os.kill(os.getpid(), 9)
        return frame

    here, there = wrapper("interruptions"), wrapper("interruptions")
    here.update_many(table["key"])
    frames = dd.from_pandas(table, npartitions=12)
    update_from(there, frames.map_partitions(fatal, meta=frames), key="key", client=client)
    assert (tmp_path / "killed").exists()
    assert state(there) == state(here)
