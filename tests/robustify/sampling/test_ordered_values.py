import datetime as dt
import math
from bisect import bisect_left, bisect_right
from decimal import Decimal
from fractions import Fraction
from itertools import product
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from proofs.sampling import log_short_values
from robustify import load, save
from robustify.sampling import Prefixes, Quantiles, Reservoir
from robustify.sampling._order import placed
from tests.robustify.checkpoints.catalogue import FIXTURES
from tests.support import FALSE_ALARM

KINDS = {
    "date": lambda n: dt.date(2013, 1, 1) + dt.timedelta(n),
    "datetime": lambda n: dt.datetime(1, 1, 1) + dt.timedelta(microseconds=n),
    "timestamp": lambda n: pd.Timestamp(n, tz="UTC"),
    "datetime64": lambda n: np.datetime64(n, "ns"),
    "month": lambda n: np.datetime64(n, "M"),
    "time": lambda n: dt.time(microsecond=n),
    "timedelta": lambda n: dt.timedelta(-999_999_999, n),
    "timedelta64": lambda n: np.timedelta64(n, "s"),
    "text": lambda n: f"é{n:09}",
    "bytes": lambda n: n.to_bytes(2),
    "decimal": lambda n: Decimal(n) / 10,
    "fraction": lambda n: Fraction(n, 3),
    "big": lambda n: 2**100 + n,
    "period": lambda n: pd.Period(ordinal=n, freq="M"),
    "uuid": lambda n: UUID(int=n),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_comes_back_as_it_was(kind, tmp_path):
    value = KINDS[kind]
    stream = [value(n) for n in np.random.default_rng(1).permutation(1000).tolist()]
    single, batched = (Quantiles(0.5, seed=1) for _ in "ab")
    for item in stream:
        single.update(item)
    batched.update_many(stream[:500])
    save(batched, tmp_path / "state")
    batched = load(tmp_path / "state")
    batched.update_many(iter(stream[500:]))
    assert repr(single.sample) == repr(batched.sample)
    for ranks in single, batched:
        assert ranks.guarantee.certified
        assert len(ranks.sample) < 1000
        assert repr(ranks.quantiles([0, 1])) == repr([value(0), value(999)])
        ordered = sorted(ranks.sample)
        assert repr(ranks.median()) == repr(ordered[(len(ordered) - 1) // 2])
        assert ranks.rank(ordered[9]) == 10 / len(ordered)


@pytest.mark.parametrize("name", ["time_hour", "tailnum", "dep_delay"])
def test_a_column_of_the_flights(flights, name):
    ranks = Quantiles(0.1, beta=FALSE_ALARM, skip_missing=True, seed=1)
    ranks.update_many(column := flights[name])
    present = (
        column.dropna().sort_values() if hasattr(column, "iloc") else column.drop_nulls().sort()
    )
    truth = present.to_numpy() if name == "dep_delay" else getattr(present, "array", present)
    assert (ranks.count, ranks.missing) == (len(truth), len(column) - len(truth))
    assert ranks.guarantee.certified
    assert ranks.size < 20_000
    assert ranks.quantiles([0, 1]) == [truth[0], truth[-1]]
    assert type(ranks.median()) is (float if name == "dep_delay" else type(truth[0]))
    for share in np.linspace(0, 1, 11):
        low, high = (f(truth, ranks.quantile(share)) for f in (bisect_left, bisect_right))
        assert low / len(truth) - 0.1 <= share <= high / len(truth) + 0.1


def test_numbers_have_the_sample_of_a_plain_reservoir():
    ranks, plain = Quantiles(0.05, seed=1), Reservoir.for_accuracy(Prefixes(), alpha=0.05, seed=1)
    for each in ranks, plain:
        each.update_many(np.arange(10**5))
        each.update(Decimal("-0.5"))
    assert (ranks.size, ranks.sample, ranks.guarantee) == (24_081, plain.sample, plain.guarantee)
    assert repr(ranks.quantiles([0, 1])) == "[Decimal('-0.5'), 99999.0]"


def test_times_are_compared_as_instants():
    zone = ZoneInfo("America/New_York")
    early, late = (
        dt.datetime(2013, 11, 3, 1, m, tzinfo=zone, fold=f) for m, f in ((50, 0), (9, 1))
    )
    zoned, units = Quantiles(0.5), Quantiles(0.5)
    zoned.update_many([late, early])
    units.update_many([np.datetime64("9999-01-01"), np.datetime64(1, "ns"), dt.date(1969, 1, 1)])
    assert zoned.quantile(0).minute == 50
    assert units.rank(dt.datetime(2013, 1, 1)) == 2 / 3
    assert str(units.quantile(1)) == "9999-01-01"


@pytest.mark.parametrize(
    ("good", "bad", "words"),
    [
        (1, "1", "must be a number"),
        ("a", b"a", "must be text"),
        (dt.datetime(2013, 1, 1), pd.Timestamp(0, tz="UTC"), "no zone"),
        (1, (1, 2), "sorts the same way"),
        (1, math.inf, "finite"),
        (Decimal("0.1"), Decimal("NaN"), "skip_missing=True"),
        (np.datetime64(1, "s"), np.datetime64(1, "ps"), "nanoseconds"),
    ],
)
def test_a_bad_value_changes_nothing(good, bad, words):
    ranks = Quantiles(0.5)
    for attempt in lambda: ranks.update_many([good, bad]), lambda: ranks.update(bad):
        with pytest.raises((TypeError, ValueError), match=words):
            attempt()
        ranks.update(good)
    assert ranks.sample == ranks.quantiles([0, 1]) == [good, good]


@pytest.mark.parametrize(("short", "long"), [("a", "z" * 17), (1, 2**53 + 1)])
def test_the_sample_grows_only_until_it_drops_an_item(short, long):
    ranks, late, roomy = Quantiles(0.5), Quantiles(0.5), Quantiles(0.5, longest=32)
    for each in ranks, late, roomy:
        each.update(short)
        each.update_many([short] * (each.size - (each is ranks)))
    size = ranks.size
    with pytest.raises(ValueError, match=r"longest=(16|32)"):
        late.update(long)
    ranks.update(long), roomy.update(long)
    assert ranks.size > size == late.size
    assert [each.quantile(1) for each in (ranks, late, roomy)] == [long, short, long]
    assert all(each.guarantee.certified for each in (ranks, late, roomy))


def test_a_stated_universe_never_grows():
    with pytest.raises(ValueError, match="outside the universe"):
        Quantiles(0.5, universe="float64").update_many([2**53 + 1])
    with pytest.raises(ValueError, match="not both"):
        Quantiles(0.5, universe="int64", longest=8)


def test_a_merge_keeps_the_extremes():
    whole, words, numbers = (Quantiles(0.5, skip_missing=True) for _ in "abc")
    words.update_many([None, *map(str, range(1000, 9000))])
    numbers.update(1)
    whole.merge(words)
    with pytest.raises(TypeError, match="must be text"):
        whole.merge(numbers)
    assert (whole.quantiles([0, 1]), whole.count, whole.missing) == (["1000", "8999"], 8000, 1)


def test_one_saved_without_its_extremes_says_so(tmp_path):
    old, new = load(FIXTURES / "quantiles.state"), Quantiles(0.9, universe=range(6), seed=2)
    assert "extremes" not in str(new.guarantee.assumptions)
    old.update(0)
    new.merge(old)
    save(new, tmp_path / "state")
    for ranks in old, load(tmp_path / "state"):
        assert "without its extremes" in ranks.guarantee.assumptions[-1]
        assert ranks.quantiles([0, 1]) == [min(ranks.sample), max(ranks.sample)]


def test_the_count_of_short_values_by_enumeration():
    pairs = [*product(range(-256, 257), range(-64, 65))]
    numbers = {Fraction(a, b) for a, b in pairs if b} | {Decimal(f"{a}e{b}") for a, b in pairs}
    assert sum(placed(number).room == 1 for number in numbers) <= 8 * 9 * 2**8
    assert log_short_values(16) >= math.log(8 * 129 * 2**128 + 2**64) - 1e-12
