from collections import Counter

import numpy as np
import pytest

from robustify.io.flights import flights_column
from robustify.sampling import (
    BoundedMean,
    CentrePoint,
    Clustering,
    HeavyHitters,
    Quantiles,
    RangeCounts,
    SubsetFractions,
)
from tests.support import FALSE_ALARM

SURE = {"beta": FALSE_ALARM, "seed": 1}


def test_quantiles_of_flight_delays():
    delays = np.array([float(d) for d in flights_column("dep_delay").to_pylist() if d != "NA"])
    summary = Quantiles(alpha=0.05, **SURE)
    summary.update_many(delays)
    assert summary.guarantee.certified
    assert len(summary.sample) <= len(delays) / 4
    for share in np.linspace(0, 1, 101):
        value = summary.quantile(share)
        assert np.mean(delays < value) - 0.05 <= share <= np.mean(delays <= value) + 0.05
    for value in np.unique(delays):
        assert summary.rank(value) == pytest.approx(np.mean(delays <= value), abs=0.05)


def test_heavy_hitters_of_flight_destinations():
    destinations = flights_column("dest")
    summary = HeavyHitters(alpha=0.05, **SURE)
    summary.update_many(destinations)
    assert summary.guarantee.certified
    assert len(summary.sample) <= len(destinations) / 4
    shares = {key: n / len(destinations) for key, n in Counter(destinations.to_pylist()).items()}
    found = summary.above(0.05)
    assert {"ORD", "ATL"} == {key for key in shares if shares[key] >= 0.05} <= set(found)
    assert found == pytest.approx({key: shares[key] for key in found}, abs=0.025)
    assert "LEX" not in found


def test_a_short_stream_gives_exact_quantiles():
    summary = Quantiles(alpha=0.1, universe="int64")
    summary.update_many([2**62 + index for index in range(100)])
    assert summary.quantiles([0, 0.07, 0.5, 1]) == [2**62 + index for index in (0, 6, 49, 99)]
    assert (summary.rank(2**62 + 9), summary.rank(-np.inf)) == (0.1, 0)


def test_questions_that_have_no_answer():
    for ask in (Quantiles(0.1).median, BoundedMean(0.1, bounds=(0, 1)).mean):
        with pytest.raises(ValueError, match="no items"):
            ask()
    with pytest.raises(ValueError, match="at least alpha"):
        HeavyHitters(0.1).above(0.05)
    with pytest.raises(ValueError, match="share"):
        Quantiles(0.1).quantile(50)


def test_means_fractions_and_counts_of_a_sorted_stream():
    values = np.linspace(0, 10, 200_000) ** 2
    mean = BoundedMean(0.05, bounds=(0, 100), **SURE)
    fractions = SubsetFractions(0.05, subsets=10, **SURE)
    counts = RangeCounts(0.1, dim=2, **SURE)
    mean.update_many(values)
    fractions.update_many(values)
    counts.update_many(np.column_stack([values, -values]))
    assert max(len(each.sample) for each in (mean, fractions, counts)) < 30_000
    assert mean.mean() == pytest.approx(100 / 3, abs=5)
    assert fractions.fraction(lambda value: value > 49) == pytest.approx(0.3, abs=0.05)
    assert counts.between([4, -64], [np.inf, 0]) == pytest.approx(120_000, abs=20_000)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_no_halfspace_through_the_centre_is_lighter_than_its_depth(dim):
    coins = np.random.default_rng(1)
    # Clumps at the corners of a simplex, where no point is deeper than 1 / (dim + 1).
    corners = 100 * np.vstack([np.eye(dim), np.zeros(dim)])
    points = np.rint(
        corners[coins.integers(dim + 1, size=30_000)] + coins.normal(0, 3, (30_000, dim))
    )
    summary = CentrePoint(0.1, dim=dim, universe=range(-50, 150), **SURE)
    summary.update_many(points)
    centre = summary.centre()
    sides = (points - centre.point) @ coins.normal(size=(dim, 300)) >= 0
    assert 1 / (dim + 1) - 0.15 <= centre.depth <= sides.mean(axis=0).min()


def test_clusters_of_the_sample_fit_the_stream():
    coins = np.random.default_rng(1)
    towns = np.array([[10, 10], [50, 80], [90, 20]])
    points = np.repeat(towns, [50_000, 30_000, 20_000], axis=0) + coins.integers(-3, 4, (10**5, 2))
    summary = Clustering(0.1, dim=2, clusters=3, universe=range(100), **SURE)
    summary.update_many(points)
    found = summary.clusters()
    assert found.centres.tolist() == towns.tolist()
    assert found.shares == pytest.approx([0.5, 0.3, 0.2], abs=0.1)
    assert found.cost == pytest.approx(8, rel=0.2)


def test_numbers_that_floats_would_round():
    moment = 1_700_000_000_000_000_001
    counts = RangeCounts(0.1, dim=2, universe="int64")
    counts.update_many([[moment, 1]] * 10)
    assert [counts.between([0, 0], [end, np.inf]) for end in (moment - 1, moment)] == [0, 10]
    floats = RangeCounts(0.1)
    floats.update(2.0**53)
    assert [floats.between(start, np.inf) for start in (2**53, 2**53 + 1)] == [1, 0]
    towns = Clustering(0.1, dim=1, clusters=1, universe="int64")
    towns.update([moment])
    with pytest.raises(ValueError, match="too large"):
        towns.clusters()
    with pytest.raises(ValueError, match="too close"):
        BoundedMean(0.05, bounds=(1e16, 1e16 + 2))
