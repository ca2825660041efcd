"""What a data scientist holds: tables, and columns with gaps."""

import copy
import math
from collections import Counter
from decimal import Decimal
from functools import partial
from ipaddress import ip_address
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from oblivious.keys.containers import as_list
from robustify import load, sampling, save
from tests.robustify.sampling.test_samplers import SAMPLERS, each_sampler
from tests.support import FALSE_ALARM

CHECKING = {
    "quantiles": partial(sampling.Quantiles, 0.5),
    "whole quantiles": partial(sampling.Quantiles, 0.5, universe="int64"),
    "hitters": partial(sampling.HeavyHitters, 0.5),
    "mean": partial(sampling.BoundedMean, 0.5, bounds=(0, 9)),
    "counts": partial(sampling.RangeCounts, 0.5),
}
GAPS = None, math.nan, pd.NaT, pd.NA, np.datetime64("NaT", "s"), Decimal("NaN"), np.ma.masked


@pytest.mark.parametrize("make", (SAMPLERS | CHECKING).values(), ids=SAMPLERS | CHECKING)
def test_gaps_are_left_out_and_counted(make, tmp_path):
    skipping, plain = make(skip_missing=True, seed=1), make(seed=1)
    assert not any(map(skipping.update, GAPS))
    skipping.update_many(GAPS)
    save(skipping, tmp_path / "state")
    skipping = load(tmp_path / "state")
    for column in list, iter, pd.Series, pl.Series, pa.array, partial(np.array, dtype=float):
        skipping.update_many(column([1, None, 2] * 50))
        plain.update_many([1, 2] * 50)
    skipping.update_many(np.ma.masked_equal([3, 4], 4))
    plain.update(3)
    assert (skipping.sample, skipping.count) == (plain.sample, 601)
    assert (skipping.missing, plain.missing) == (2 * len(GAPS) + 301, 0)


@pytest.mark.parametrize("make", CHECKING.values(), ids=CHECKING)
@pytest.mark.parametrize("gap", GAPS[:-1], ids=repr)
def test_without_the_option_the_error_names_it(make, gap):
    summary = make()
    for attempt in lambda: summary.update(gap), lambda: summary.update_many([1, gap]):
        with pytest.raises(ValueError, match="skip_missing=True"):
            attempt()
    assert summary.count == summary.missing == 0


def test_a_row_with_a_gap_is_left_out_only_where_its_cells_are_read(flights):
    delays = flights[["dep_delay", "arr_delay"]]
    with pytest.raises(ValueError, match=r"position 471: pass skip_missing=True"):
        sampling.RangeCounts(0.5, dim=2).update_many(delays)
    points = sampling.RangeCounts(0.5, dim=2, skip_missing=True)
    rows = sampling.Reservoir(9, skip_missing=True)
    for each in points, rows:
        each.update_many(delays)
        each.update((1, None))
    assert (points.missing, rows.missing) == (9431, 0)


def test_the_top_tail_numbers(flights):
    hitters = sampling.HeavyHitters(0.05, beta=FALSE_ALARM, skip_missing=True, seed=1)
    hitters.update_many(flights["tailnum"])
    assert (hitters.missing, len(hitters.top(10))) == (2512, 10)


def test_the_top_carriers(flights):
    hitters = sampling.HeavyHitters(0.05, beta=FALSE_ALARM, seed=1)
    assert hitters.top(3) == {}
    hitters.update_many(flights["carrier"])
    shares = {key: n / len(flights) for key, n in Counter(as_list(flights["carrier"])).items()}
    top = hitters.top(5)
    assert top == pytest.approx({key: shares[key] for key in top}, abs=0.025)
    assert [*top.values()] == sorted(top.values(), reverse=True)
    assert max(shares[key] for key in shares.keys() - top) <= min(map(shares.get, top)) + 0.05
    assert len(hitters.top(99)) <= 16
    with pytest.raises(ValueError, match="k must"):
        hitters.top(0)


@pytest.mark.parametrize(
    "names", ["time_hour", "dep_delay", ["origin", "dest"], ["day", "tailnum"]]
)
def test_any_columns_of_the_flights_as_keys(flights, names):
    keys, hitters = flights[:4000][names], sampling.HeavyHitters(0.05, skip_missing=True)
    hitters.update_many(keys)
    present = as_list(keys.dropna() if hasattr(keys, "iloc") else keys.drop_nulls())
    shares = {key: count / len(present) for key, count in Counter(present).most_common(3)}
    assert (hitters.top(3), hitters.missing) == (shares, 4000 - len(present))


@pytest.mark.parametrize(
    "key",
    [
        *(2.5, Decimal("0.1"), (1, ("a", b"b")), UUID(int=1), ip_address("10.0.0.1")),
        *(pd.Timestamp(1, tz="Asia/Tokyo"), pd.Period("2013-01"), np.timedelta64(1, "s")),
    ],
    ids=repr,
)
def test_every_kind_of_key(key, tmp_path):
    hitters = sampling.HeavyHitters(0.1)
    hitters.update_many([key, "other", key])
    hitters.update(key)
    save(hitters, tmp_path / "state")
    hitters = load(tmp_path / "state")
    assert [*hitters.top(1).items()] == [*hitters.above(0.5).items()] == [(key, 0.75)]
    assert hitters.share(key) == 0.75


def test_records_as_keys():
    records = np.array([(1, 2.5), (1, np.nan)], [("a", int), ("b", float)])
    hitters = sampling.HeavyHitters(0.1, skip_missing=True)
    hitters.update_many(records)
    hitters.update(records[1])
    assert (hitters.top(9), hitters.missing) == ({(1, 2.5): 1}, 2)


@each_sampler
def test_sampled_flights_as_a_frame(flights, make, tmp_path):
    sampler, places, some = make(seed=1), make(seed=1), flights[:3000]
    sampler.update_many(some[:1000])
    save(sampler, tmp_path / "state")
    sampler = load(tmp_path / "state")
    sampler.update_many(some[1000:])
    places.update_many(range(3000))
    frame = sampler.to_frame()
    if isinstance(some, pd.DataFrame):
        pd.testing.assert_frame_equal(frame, some.iloc[places.sample].reset_index(drop=True))
    else:
        assert (frame.schema, frame.rows()) == (some.schema, some[places.sample].rows())


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_frame_holds_what_was_sampled_or_says_why_not(table):
    rows, whole = sampling.Reservoir(9), sampling.Reservoir(9)
    with pytest.raises(ValueError, match="no columns"):
        rows.to_frame()
    first = table({"name": ["a"], "age": np.array([1], np.int8)})
    rows.update_many(first[:0])
    assert rows.to_frame().shape == (0, 2)
    rows.update_many(first)
    assert rows.to_frame().equals(first)
    rows.update(("b", 300.5))
    whole.merge(rows)
    assert as_list(whole.to_frame()) == [("a", 1), ("b", 300.5)]
    mixed = copy.copy(rows)
    mixed.update_many(table({"age": [2], "name": ["c"]}))
    rows.update("ab")
    for sampler, words in (mixed, "differ in their columns"), (rows, "not every item"):
        with pytest.raises(ValueError, match=words):
            sampler.to_frame()


def test_to_write_to_a_frame_changes_nothing():
    rows = sampling.Reservoir(9)
    rows.update_many(pd.DataFrame([[[1], 2]], columns=["a", "a"]))
    rows.to_frame().iloc[0, 0].clear()
    assert rows.to_frame().to_numpy().tolist() == [[[1], 2]]
