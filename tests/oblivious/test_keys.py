"""Keys that are equal in Python are one key, and others are two."""

import datetime as dt
import os
import subprocess
import sys
from collections import namedtuple
from decimal import Decimal
from fractions import Fraction
from ipaddress import ip_address, ip_interface
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oblivious import AMS, ExactF0, L0Sampler
from oblivious.keys import columns
from oblivious.keys.scalars import canonical_key, decode, encode

NOON = dt.datetime(2020, 1, 2, 12)
EAST = dt.timezone(dt.timedelta(hours=1))
# The keys in a row are equal, and those of different rows are not.
ROWS = [
    [1.5, np.float32(1.5), np.longdouble(1.5), Decimal("1.50"), Fraction(3, 2)],
    [0.1],
    [Decimal("0.1"), Decimal("0.100"), Fraction(1, 10)],
    [Fraction(1, 3)],
    [float("inf"), Decimal("inf"), np.float16("inf")],
    [1],
    [(1,), (1.0,), (True,)],
    [((1,),)],
    [()],
    [("a", "bc"), namedtuple("Pair", "x y")("a", "bc")],
    [("ab", "c")],
    [UUID(int=1)],
    [UUID(int=1).bytes],
    [ip_address("0.0.0.1")],
    [ip_address("::1")],
    [ip_address("::1%eth0")],
    [NOON.date(), np.datetime64("2020-01-02")],
    [dt.datetime(2020, 1, 2)],
    [NOON, pd.Timestamp(NOON), np.datetime64(NOON, "h"), np.datetime64(NOON, "ns")],
    [pd.Timestamp(NOON) + pd.Timedelta(1), np.datetime64(NOON, "ns") + np.timedelta64(1, "ns")],
    [NOON.replace(tzinfo=dt.UTC), pd.Timestamp("2020-01-02 21:00", tz=ZoneInfo("Asia/Tokyo"))],
    [dt.time(12)],
    [dt.time(12, tzinfo=dt.UTC), dt.time(13, tzinfo=EAST)],
    [dt.time(0, tzinfo=EAST)],
    [dt.time(23, tzinfo=dt.UTC)],
    [dt.timedelta(hours=-12), pd.Timedelta(hours=-12), np.timedelta64(-720, "m")],
    [pd.Timedelta(1), np.timedelta64(1, "ns"), np.timedelta64(1000, "ps")],
    [pd.Timedelta(-1), np.timedelta64(-1, "ns")],
    [pd.Period("2020-01", "M")],
    [pd.Period(ordinal=600, freq="D")],
]


def counters(keys, *, singly=False):
    sketch = AMS(64, rows=9, seed=1)
    for key in keys if singly else ():
        sketch.update(key)
    sketch.update_many([] if singly else keys)
    return sketch.counters().tobytes()


def test_equal_keys_are_one_and_others_two():
    exact, seen = ExactF0(), set()
    for row in ROWS:
        (state,) = {counters([key], singly=singly) for key in row for singly in (False, True)}
        seen.add(state)
        exact.update_many(row)
        assert exact.frequency(row[0]) == len(row)
        assert canonical_key(row[-1]) == row[0]
    assert len(seen) == exact.value == len(ROWS)


SCALARS = st.one_of(
    st.integers(),
    st.floats(allow_nan=False),
    st.decimals(allow_nan=False),
    st.fractions(),
    st.text(max_size=2),
    st.binary(max_size=2),
    st.dates(),
    st.datetimes(),
    st.times(timezones=st.sampled_from([None, EAST, dt.timezone(dt.timedelta(hours=-23))])),
    st.timedeltas(),
    st.uuids(),
    st.ip_addresses(),
)


@settings(max_examples=200)
@given(st.one_of(SCALARS, st.tuples(SCALARS, st.tuples(SCALARS))))
def test_a_message_gives_its_key_back(key):
    plain = canonical_key(key)
    assert plain == key
    assert repr(decode(*encode(plain))) == repr(plain)


STAMPS = pd.Series(pd.to_datetime([-1, 0, 1_700_000_000_123_456_789]))
FRAME = pd.DataFrame({"a": ["x", "", "é"], "b": [1, 2, 3], "c": [0.5, 1, 2], "d": STAMPS})
QUICK = [
    pd.Series([0.5, -0.0, 3.0, -np.inf, 5e-324]),
    pd.Series([0.1, 0.2], dtype="float32"),
    pd.Series([2**64 - 1, 2**63, 2**63 - 1], dtype="uint64"),
    STAMPS,
    STAMPS.dt.as_unit("ms"),
    STAMPS.dt.tz_localize("UTC").dt.tz_convert("Europe/Paris"),
    STAMPS - STAMPS[1],
    FRAME,
]


@pytest.mark.parametrize("column", QUICK)
def test_columns_that_need_no_python_loop(column, monkeypatch):
    is_table = column.ndim == 2
    expected = counters(column.itertuples(index=False) if is_table else column, singly=True)
    monkeypatch.setattr(columns, "canonical_key", None)
    for each in column, pl.from_pandas(column), (pa.table if is_table else pa.array)(column):
        assert counters(each) == expected


def test_records_are_tuples():
    records = FRAME.to_records(index=False)
    assert counters(records) == counters(records, singly=True) == counters(FRAME)


@pytest.mark.parametrize(
    ("key", "error"),
    [
        (("a", None), ValueError),
        (Decimal("sNaN"), ValueError),
        (np.datetime64("NaT", "s"), ValueError),
        (np.timedelta64(1, "M"), ValueError),
        (Decimal("1e-999999999"), ValueError),
        (np.datetime64("20000-01-01"), OverflowError),
        (("a", [1]), TypeError),
        (ip_interface("10.0.0.1/8"), TypeError),
    ],
)
def test_what_is_no_key(key, error):
    sketch = AMS(8)
    with pytest.raises(error, match="at position 1"):
        sketch.update_many([("a", 1), key])
    assert sketch.total_weight == 0


def test_an_l0_sampler_takes_unsigned_hashes():
    hashes = pd.util.hash_pandas_object(pd.Series(range(20)))
    for key in hashes.max(), 2**63, 2**64 - 1:
        sampler = L0Sampler(beta=1e-6, seed=1)
        sampler.update_many(hashes)
        sampler.update_many([key, int(key) - 2**64])
        sampler.update_many(hashes, [-1] * 20)
        assert sampler.sample() in (key, int(key) - 2**64)
        sampler.update(int(key) - 2**64, -1)
        assert sampler.sample() == key


@pytest.mark.parametrize(
    "fault",
    [
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))",
        "from numba.core import caching; caching.CacheImpl._locator_classes = []",
    ],
    ids=["a full disk", "no folder"],
)
def test_a_cache_that_cannot_be_written(fault, tmp_path):
    code = f"{fault}\nfrom oblivious.runtime import jit\nprint(jit.counts_no_references())"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "ROBUSTIFY_PLAIN_NUMBA": "0"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], env=environment, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr.count("NUMBA_CACHE_DIR")) == ("True\n", 1)
