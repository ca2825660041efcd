import itertools
import math
import random
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import binom

from oblivious import AMS, ExactF2
from proofs import ams, flips, switching
from robustify import BudgetExhausted, SketchSwitching
from tests.proofs.test_one_copy import leaked, leaky
from tests.support import FALSE_ALARM, Skewed, collecting

alphas = st.floats(1e-4, 1, exclude_max=True)
parts = st.floats(0.002, 0.998)  # Of alpha, that a flip takes.


@given(alphas | st.floats(1e-8, 1e-4), parts)
@example(1e-8, 0.998)
def test_the_thresholds_satisfy_the_proof_exactly_with_room_to_round(alpha, part):
    limits = switching.thresholds(alpha=alpha, flip_factor=1 + part * alpha)
    a, tau = Fraction(limits.accuracy), Fraction(limits.tolerance)
    room, alpha, factor = Fraction(1, 2**50), Fraction(alpha), Fraction(1 + part * alpha)
    assert room < 1 + alpha - (1 + tau) * (1 + a) < 1e-8
    assert room < (1 - tau) * (1 - a) - (1 - alpha)
    assert room < (1 + tau) * (1 - a) / (1 + a) - factor < 1e-8


@given(alphas, parts)
def test_the_ring_satisfies_the_proof_in_sixty_digits(alpha, part):
    limits = switching.thresholds(alpha=alpha, flip_factor=1 + part * alpha)
    with localcontext(prec=60):
        a, tau, growth = map(Decimal, (limits.accuracy, limits.tolerance, limits.ring_growth))
        # The least estimate that is both right when held, and no cause to switch downwards.
        lowest = max((1 - Decimal(alpha)) / (1 - tau), (1 + a) / (1 + tau))
        missed = ((1 + a) / (lowest * growth)).sqrt()
        assert (1 - a) * (1 - missed) ** 2 >= lowest
        assert (1 - tau) ** (1 - limits.ring_copies) > growth
        assert (1 - tau) ** (2 - limits.ring_copies) < growth * Decimal("1.000001")


@given(
    st.floats(0.01, 0.99),
    parts,
    st.lists(st.tuples(st.integers(-1, 12), st.sampled_from([-1, 1])), min_size=1, max_size=25),
)
def test_copies_at_their_limits_are_right_and_switch_only_after_a_flip(alpha, part, script):
    factor, made = 1 + part * alpha, []
    accuracy = switching.thresholds(alpha=alpha, flip_factor=factor).accuracy
    # Levels are just under half a flip apart, and -1 stands for 0.
    sizes = [round(1e8 * factor ** (0.249 * level)) * (level >= 0) for level, _ in script]
    copies = switching.copies(flips=flips.count([size**2 for size in sizes], factor=factor))
    f2 = SketchSwitching(
        collecting(lambda _: Skewed(), made), copies=copies, alpha=alpha, flip_factor=factor
    )
    for (before, size), (_, sign) in zip(itertools.pairwise([0, *sizes]), script, strict=True):
        for copy in made:
            copy.factor = 1 + sign * accuracy
        f2.update("a", size - before)
        assert abs(Fraction(f2.estimate()) - size**2) <= Fraction(alpha) * size**2
    assert not f2.budget.exhausted


@pytest.mark.parametrize(("excess", "switches"), [(1 - 1e-6, 1), (1 + 1e-6, 2)])
def test_a_fall_by_just_the_flip_factor_can_cause_a_switch(excess, switches):
    limits, made = switching.thresholds(alpha=0.2), []
    f2 = SketchSwitching(collecting(lambda _: Skewed(), made), copies=3, alpha=0.2)
    made[1].factor, made[2].factor = 1 + limits.accuracy, 1 - limits.accuracy
    fall = round(1e9 * (math.sqrt(limits.flip_factor * excess) - 1))
    for weight in (10**9 + fall, -fall):
        f2.update("a", weight)
        f2.estimate()
    assert f2.budget.switches.spent == switches


def test_one_copy_fewer_than_the_count_refuses_within_the_flips():
    f2 = SketchSwitching(ExactF2(), copies=switching.copies(flips=2) - 1, alpha=0.2)
    for weight in (1, 1, 1):
        f2.update("a", weight)
        f2.estimate()
    f2.update("a", 0)
    with pytest.raises(BudgetExhausted):
        f2.estimate()


def breaks(f2, queries):
    """Asks at the key that the last answer leaked and at new ones in turn, on a constant truth."""
    f2.update("a")
    answer = 1
    for query in range(queries):
        f2.update(leaked(answer) if query % 2 else query, 0)
        answer = f2.estimate()
        if abs(answer - 1) > f2.alpha:
            return True
    return False


def test_following_the_leak_stays_within_the_bound_for_all_copies():
    worlds = list(itertools.product(range(32), repeat=2))
    wrappers = (SketchSwitching(leaky(world), copies=2, alpha=0.2) for world in worlds)
    exact = sum(breaks(f2, 6) for f2 in wrappers) / len(worlds)
    bound = switching.failure(copies=2, queries=6, copy_failure=1 / 32)
    assert bound / 4 < exact <= bound < 0.5


@pytest.mark.parametrize("insert_only", [False, True])
def test_real_copies_and_restarted_ones_fail_independently(insert_only):
    # Two equal keys that dwarf the past: a copy misses exactly if they share one of 16 buckets.
    base, trials, failures = AMS(16), 500, 0
    for seed in range(trials):
        copies = 2 if insert_only else 5
        f2 = SketchSwitching(base, copies=copies, alpha=0.2, insert_only=insert_only, seed=seed)
        total = 0
        for weight in (1000**power for power in range(5)):
            f2.update("a", weight)
            f2.update("b", weight)
            total += weight
            if abs(f2.estimate() / (2 * total**2) - 1) > 0.2:
                failures += 1
                break
    fewest, most = binom.interval(1 - FALSE_ALARM, trials, 1 - (15 / 16) ** 5)
    assert fewest <= failures <= most


@pytest.mark.parametrize("alpha", [0.2, 0.9])
def test_ring_uses_is_met_by_answers_that_rise_as_slowly_as_they_can(alpha):
    limits = switching.thresholds(alpha=alpha)
    for highest in (1, 10, 1e6, 2.0**126):
        held, read = 1 - limits.accuracy, 2  # The first answer's copy, and the next.
        while (held := held / (1 - limits.tolerance)) < (1 + limits.accuracy) * highest:
            read += 1
        assert switching.ring_uses(limits=limits, lowest=1, highest=highest) == read


@pytest.mark.parametrize("part", [0.01, 0.5, 0.99])
def test_a_ring_of_erratic_copies_is_right_and_never_switches_downwards(part):
    alpha, coins = 0.6, random.Random(1)
    limits = switching.thresholds(alpha=alpha, flip_factor=1 + part * alpha)

    class Erratic(ExactF2):
        def estimate(self):
            return self.value * (1 + coins.choice([-1, 1]) * limits.accuracy)

    f2 = SketchSwitching(
        lambda _: Erratic(),
        copies=limits.ring_copies,
        alpha=alpha,
        flip_factor=limits.flip_factor,
        insert_only=True,
    )
    total = held = 0
    while total < 2**61:  # One key, so that a missed prefix does the most harm.
        weight = 1 + total // 50
        total += weight
        f2.update("a", weight)
        assert f2.estimate() >= held
        held = f2.estimate()
        assert abs(held / total**2 - 1) <= alpha
    uses = switching.ring_uses(limits=limits, lowest=1, highest=total**2)
    assert 2 * f2.copies < f2.budget.switches.spent < uses


@pytest.mark.parametrize(
    ("copies", "queries", "insert_only", "read"),
    [(5, 3, False, 3), (5, 100, False, 5), (65, 100, True, 100), (65, 1000, True, 583)],
)
def test_the_guarantee_charges_each_copy_that_can_be_read(copies, queries, insert_only, read):
    base = AMS(8000, rows=21)
    f2 = SketchSwitching(
        base, copies=copies, alpha=0.2, max_queries=queries, insert_only=insert_only, beta=1e-6
    )
    accuracy = switching.thresholds(alpha=0.2).accuracy
    claimed = read * queries * ams.failure(width=8000, rows=21, alpha=accuracy)
    assert claimed <= f2.guarantee.beta <= claimed + 1e-7 < 1


@pytest.mark.parametrize(
    ("copies", "insert_only", "certified"),
    [(1, False, False), (2, False, True), (64, True, False), (65, True, True)],
)
def test_too_few_copies_are_not_certified_even_if_exact(copies, insert_only, certified):
    f2 = SketchSwitching(
        ExactF2(), copies=copies, alpha=0.2, max_queries=66, insert_only=insert_only
    )
    assert f2.guarantee.certified == certified


@given(st.integers(1, 10**6), st.integers(1, 10**6), st.floats(1e-100, 0.999))
def test_copy_failure_is_the_greatest_that_meets_beta(copies, queries, beta):
    def failure(copies, queries, chance):
        return switching.failure(copies=copies, queries=queries, copy_failure=chance)

    chance = switching.copy_failure(copies=copies, queries=queries, beta=beta)
    assert failure(copies, queries, chance) <= beta
    assert failure(copies, queries, math.nextafter(chance, 1)) > beta
    assert failure(copies, queries + 1, chance) > beta
    assert (failure(copies + 1, queries, chance) > beta) == (copies < queries)


@pytest.mark.parametrize("factor", [0.5, 1, 1.2, 2, math.nan])
def test_an_impossible_flip_factor_is_refused(factor):
    with pytest.raises(ValueError, match="flip_factor"):
        switching.thresholds(alpha=0.2, flip_factor=factor)


@pytest.mark.parametrize("bad", [{"copies": 0}, {"queries": 0}, {"beta": 1}, {"beta": 5e-324}])
def test_an_impossible_target_is_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        switching.copy_failure(**{"copies": 2, "queries": 2, "beta": 0.1, **bad})
