import math
import random

import pytest

from oblivious import AMS, ExactF2
from proofs import ams, switching, upward
from robustify import BudgetExhausted, OutOfBounds, SketchSwitching
from tests.proofs.test_one_copy import Leaky
from tests.support import Skewed, assert_rare, collecting


def ring(base, copies=66, alpha=0.2, **options):
    options = {"insert_only": True, "upward": True, **options}
    return SketchSwitching(base, copies=copies, alpha=alpha, **options)


@pytest.mark.parametrize("signs", [[-1], [1], [-1, 1]])
@pytest.mark.parametrize("copies", [upward.least_copies(alpha=0.6), upward.best_copies(alpha=0.6)])
def test_copies_at_their_limits_are_right_in_every_window_and_never_refused(copies, signs):
    limits, coins = upward.thresholds(alpha=0.6, copies=copies), random.Random(1)

    class Erratic(ExactF2):
        def estimate(self):
            return self.value * (1 + coins.choice(signs) * limits.accuracy)

    f2 = ring(lambda _: Erratic(), copies, 0.6)
    for _ in range(2):
        total, before = 0, f2.budget.switches.spent
        assert f2.estimate() == 0
        while total < 2**40:  # One key, so that a missed prefix does the most harm.
            f2.update("a", weight := 1 + total // 20)
            total += weight
            assert abs(f2.estimate() / total**2 - 1) <= 0.6
        uses = upward.uses(limits=limits, lowest=1, highest=total**2)
        assert 2 * copies < f2.budget.switches.spent - before < uses
        f2.clear()


def test_an_estimate_that_falls_causes_no_switch():
    made = []
    f2 = ring(collecting(lambda _: Skewed(), made))
    f2.update("a", 100)
    first = f2.estimate()
    for copy in made:
        copy.factor = 0.5
    f2.update("a", 1)
    assert (f2.estimate(), f2.budget.switches.spent) == (first, 1)


@pytest.mark.parametrize("factor", [math.nan, math.inf, -math.inf])
def test_an_estimate_that_is_not_finite_is_not_held(factor):
    made = []
    f2 = ring(collecting(lambda _: Skewed(), made))
    made[1].factor = factor
    f2.update("a")
    with pytest.raises(OutOfBounds):
        f2.estimate()
    f2.update("a")
    try:
        assert f2.estimate() == pytest.approx(4, rel=0.2)
    except BudgetExhausted:
        assert factor != math.inf


def test_following_the_leak_stays_within_a_bound_of_a_fifth():
    keys, queries, trials, coins, failures = 80, 4, 300, random.Random(1), 0
    scale = upward.thresholds(alpha=0.9, copies=8).scale
    for _ in range(trials):
        f2, key = ring(lambda _: Leaky(coins.randrange(keys), 9), 8, 0.9), 0
        for query in range(queries):
            f2.update("a", 10**query - 10**query // 10)
            f2.update(key, 0)
            if abs(f2.estimate() / 100**query - 1) > 0.9:
                failures += 1
                break
            key = round((f2.estimate() / scale / 100**query - 1) * 1e6)
    assert failures > 0
    assert_rare(failures, trials, switching.failure(copies=8, queries=4, copy_failure=1 / keys))


@pytest.mark.parametrize(("queries", "windows"), [(10, 1), (100, 1), (10**4, 1), (10**4, 3)])
def test_the_guarantee_charges_each_copy_that_can_be_read(queries, windows):
    f2 = ring(AMS(1500, rows=25), max_queries=queries, beta=1e-6)
    for _ in range(windows - 1):
        f2.clear()
    limits = upward.thresholds(alpha=0.2, copies=66)
    read = min(queries, windows * upward.uses(limits=limits, lowest=1, highest=2.0**126))
    claimed = read * queries * ams.failure(width=1500, rows=25, alpha=limits.accuracy)
    assert claimed <= f2.guarantee.beta <= claimed + 1e-7 < 1


class Falling:
    exact = True

    def __init__(self, seed):
        self.count = 0

    def update(self, key, weight):
        self.count += weight

    def estimate(self):
        return self.count and 1 / self.count


def test_a_statistic_that_may_fall_is_not_certified_however_few_the_queries():
    assert "never falls" in ring(Falling, max_queries=2).guarantee.reason


@pytest.mark.parametrize("bad", [{"insert_only": False}, {"flip_factor": 1.1}, {"copies": 21}])
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ring(AMS(8), **bad)
