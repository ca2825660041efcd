import math
from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from oblivious import AMS, ExactF2
from oblivious.runtime.secret import Secret
from robustify import OutOfBounds, RobustMedian
from robustify.core.coins import Coins
from robustify.privacy.grid import Grid
from robustify.privacy.mechanisms import mechanism
from robustify.privacy.median import _runs
from tests.support import FALSE_ALARM, Skewed, collecting


def scores(points, size):
    return [-max(sum(p < x for p in points), sum(p > x for p in points)) for x in range(size)]


@given(st.lists(st.integers(0, 11), min_size=1, max_size=12))
def test_runs_are_the_scores_of_the_definition(points):
    expected = [(score, len(list(run))) for score, run in groupby(scores(points, 12))]
    starts, lengths, found = _runs(np.array(points), 12).tolist()
    assert list(zip(found, lengths, strict=True)) == expected
    assert starts == np.cumsum([0, *lengths[:-1]]).tolist()


@pytest.mark.parametrize(
    "factors", [[0, 1.0, 1.5, 1.5, 1.6, 2.5, 1e9], [2.0] * 4, [-1, math.nan, 1.2, 3]], ids=str
)
def test_draws_follow_the_exact_distribution(factors):
    draws, epsilon, made = 12_000, 1.0, []
    f2 = RobustMedian(
        collecting(lambda _: Skewed(), made),
        copies=len(factors),
        alpha=0.4,
        max_queries=draws,
        epsilon=epsilon,
        bounds=(1, 3),
        seed=1,
    )
    for copy, factor in zip(made[1:], factors, strict=True):
        copy.factor = factor
    f2.update("a")
    seen = Counter()
    for _ in range(draws):
        f2.update("a", 0)
        try:
            seen[round(f2.estimate(), 9)] += 1
        except OutOfBounds:
            seen["edge"] += 1

    values = [0, *(1.1**power for power in range(-7, 18))]
    points = [
        1 + int(np.argmin(np.abs(np.log(values[1:]) - math.log(x)))) if x > 0 else int(x != 0)
        for x in factors
    ]
    expected = Counter()
    for point, score in enumerate(scores(points, len(values))):
        outcome = "edge" if point in (1, len(values) - 1) else round(values[point], 9)
        expected[outcome] += math.exp(epsilon * score / 2)
    assert set(seen) == set(expected)
    counts = [draws * weight / expected.total() for weight in expected.values()]
    assert stats.chisquare([seen[outcome] for outcome in expected], counts).pvalue > FALSE_ALARM


def test_diffprivlib_draws_with_our_coins(monkeypatch):
    used = []
    monkeypatch.setattr(mechanism("Exponential"), "randomise", lambda self: used.append(self) or 1)
    RobustMedian(ExactF2(), copies=9, alpha=0.2, max_queries=1, epsilon=0.3).estimate()
    (drawn,) = used
    assert (drawn.epsilon, drawn.sensitivity, drawn.monotonic) == (0.3, 1, False)
    assert isinstance(drawn._rng, Coins)


def test_coins_are_uniform_and_repeatable():
    coins, again = Coins(Secret.from_seed(1)), Coins(Secret.from_seed(1))
    values = [coins.random() for _ in range(5000)]
    assert values == [again.random() for _ in range(5000)]
    assert stats.kstest(values, "uniform").pvalue > FALSE_ALARM


@given(st.floats(1e-12, 1e38), st.floats(0.01, 0.99))
def test_rounding_costs_at_most_an_eighth_of_alpha(value, alpha):
    grid = Grid(alpha, None)
    for estimate in (value * (1 - alpha), value, value * (1 + alpha)):
        (point,) = grid.points(np.array([estimate]))
        assert grid.value(int(point)) == pytest.approx(estimate, rel=alpha / 8, abs=0)


@pytest.mark.parametrize("weight", [1, 1000])
def test_an_answer_at_the_edge_is_an_error_that_spends_one_query(weight):
    f2 = RobustMedian(AMS(64), copies=51, alpha=0.2, max_queries=9, bounds=(100, 10**4), seed=1)
    f2.update("a", weight)
    for _ in range(3):
        with pytest.raises(OutOfBounds, match=r"bounds=\(100, 10000\)"):
            f2.estimate()
    assert f2.budget.queries.spent == 1
    f2.update("a", 100 - weight)
    assert f2.estimate() == pytest.approx(10**4, rel=0.025)


def test_copies_out_of_bounds_are_outvoted():
    made = []
    factory = collecting(lambda _: Skewed(), made)
    f2 = RobustMedian(factory, copies=41, alpha=0.2, max_queries=1, bounds=(0, 10), seed=1)
    for copy, factor in zip(made[1:], [math.inf, math.nan, -3, 1e99], strict=False):
        copy.factor = factor
    f2.update("a")
    assert f2.estimate() == 1


@pytest.mark.parametrize(
    "options",
    [{"copies": 0}, {"epsilon": 0}, {"epsilon": math.inf}, {"bounds": (5, 1)}, {"bounds": 3}],
    ids=str,
)
def test_a_bad_parameter_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        RobustMedian(AMS(8), **{"copies": 9, "alpha": 0.2, "max_queries": 1, **options})
