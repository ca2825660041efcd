import itertools
import math
import random
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import binom

from oblivious import AMS
from proofs import ams, interruptions
from robustify import BudgetExhausted, RobustInterruptions
from tests.proofs.test_one_copy import leaked, leaky
from tests.support import FALSE_ALARM

ROUNDING = Fraction(1, 2**50)
SCALE = interruptions.thresholds(alpha=0.2).scale


@given(st.floats(1e-10, 1, exclude_max=True))
@example(1e-10)
@example(1e-6)
@example(1 - 2**-53)
def test_the_thresholds_satisfy_the_proof_exactly_with_room_to_round(alpha):
    limits = interruptions.thresholds(alpha=alpha)
    a, rho, scale = map(Fraction, (limits.accuracy, limits.agreement, limits.scale))
    assert (1 + a) / (1 - a) * (1 + ROUNDING) <= rho
    assert scale * rho * (1 + a) * (1 + ROUNDING) <= 1 + Fraction(alpha)
    assert scale / rho * (1 - a) * (1 - ROUNDING) >= 1 - Fraction(alpha)


@given(st.floats(1e-3, 0.99))
def test_no_looser_accuracy_could_be_centred_within_alpha(alpha):
    a = interruptions.thresholds(alpha=alpha).accuracy * (1 + 1e-6)
    assert ((1 + a) / (1 - a)) ** 3 > (1 + alpha) / (1 - alpha)


def play(f2, queries, allowed):
    """Plans to try keys 0, 1, ...; an interruption puts in the key that the last answer leaked."""
    f2.update("a")
    hint = None
    for planned in range(queries):
        interrupts = allowed > 0 and hint is not None
        allowed -= interrupts
        f2.update(hint if interrupts else planned, 0)
        switches = f2.budget.switches.spent
        try:
            answer = f2.estimate()
        except BudgetExhausted:
            return "refused"
        if abs(answer - 1) > f2.alpha:
            return "wrong"
        hint = leaked(answer / SCALE) if f2.budget.switches.spent == switches else None
    return "right"


def test_a_fixed_plan_against_every_pair_needs_both_terms_of_the_bound():
    keys, queries = 32, 4
    outcomes = [
        play(RobustInterruptions(leaky(world, [3, 9]), interruptions=0, alpha=0.2), queries, 0)
        for world in itertools.product(range(keys), repeat=2)
    ]
    bound = interruptions.failure(interruptions=0, queries=queries, copy_failure=1 / keys)
    assert 0.8 * bound < 1 - outcomes.count("right") / keys**2 <= bound
    assert 0 < outcomes.count("wrong") / keys**2 <= bound / 2


@pytest.mark.parametrize("allowed", [0, 1, 4])
@pytest.mark.parametrize(("extra", "outcome"), [(0, "right"), (1, "refused")])
def test_the_pairs_last_for_exactly_the_interruptions_allowed(allowed, extra, outcome):
    weak_keys = range(100, 100 + interruptions.copies(interruptions=allowed))
    f2 = RobustInterruptions(leaky(weak_keys), interruptions=allowed, alpha=0.2)
    assert play(f2, 20, allowed + extra) == outcome
    assert f2.budget.switches.spent == allowed + extra


def test_a_check_that_was_released_is_never_read_again():
    f2 = RobustInterruptions(leaky([10, 11, 12, 13]), interruptions=1, alpha=0.2)
    f2.update("a")
    sources = []
    for key in (0, 10, 11, 12):
        f2.update(key, 0)
        sources.append(leaked(f2.estimate() / SCALE))
    assert sources == [10, 11, 12, 13]


@pytest.mark.parametrize("extra", [0, 100])
def test_following_the_leak_stays_within_the_bound(extra):
    keys, queries, trials, coins = 200, 8, 600, random.Random(1)
    outcomes = []
    for _ in range(trials):
        base = leaky(coins.choices(range(keys), k=6))
        outcomes.append(
            play(RobustInterruptions(base, interruptions=2, alpha=0.2), queries, 2 + extra)
        )
    bound = interruptions.failure(interruptions=2, queries=queries, copy_failure=1 / keys)
    assert 0 < outcomes.count("wrong") <= binom.isf(FALSE_ALARM / 2, trials, bound / 2)
    if not extra:
        assert trials - outcomes.count("right") <= binom.isf(FALSE_ALARM / 2, trials, bound)


def test_real_copies_give_a_wrong_answer_exactly_when_the_check_misses():
    # Two equal keys: a row is off by 100% if they share one of its 8 buckets, and exact if not.
    base, trials, wrong, retired = AMS(8), 1000, 0, 0
    for seed in range(trials):
        f2 = RobustInterruptions(base, interruptions=0, alpha=0.2, seed=seed)
        f2.update("a")
        f2.update("b")
        wrong += abs(f2.estimate() / 2 - 1) > 0.2
        retired += f2.budget.switches.spent
    for count, chance in ((wrong, 1 / 8), (retired, 1 - (7 / 8) ** 2 - 2 / 16**2)):
        fewest, most = binom.interval(1 - FALSE_ALARM / 2, trials, chance)
        assert fewest <= count <= most


def test_the_guarantee_charges_every_copy_for_every_query_at_a_third_of_alpha():
    f2 = RobustInterruptions(AMS(8000, rows=5), interruptions=2, alpha=0.2, max_queries=10)
    claimed = 6 * 10 * ams.failure(width=8000, rows=5, alpha=0.067474)
    assert claimed < f2.guarantee.beta < 1.01 * claimed


@given(st.integers(0, 10**6), st.integers(1, 10**6), st.floats(1e-100, 0.999))
def test_copy_failure_is_the_greatest_that_meets_beta(allowed, queries, beta):
    def failure(allowed, queries, chance):
        return interruptions.failure(interruptions=allowed, queries=queries, copy_failure=chance)

    chance = interruptions.copy_failure(interruptions=allowed, queries=queries, beta=beta)
    assert failure(allowed, queries, chance) <= beta
    assert failure(allowed, queries, math.nextafter(chance, 1)) > beta
    assert failure(allowed + 1, queries, chance) > beta
    assert failure(allowed, queries + 1, chance) > beta


@pytest.mark.parametrize(
    "bad", [{"interruptions": -1}, {"queries": 0}, {"beta": 0}, {"beta": 5e-324}]
)
def test_an_impossible_target_is_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        interruptions.copy_failure(**{"interruptions": 1, "queries": 1, "beta": 0.1, **bad})


@pytest.mark.parametrize(("allowed", "copies", "streams"), [(0, 2, 2), (1, 3, 4), (8, 10, 46)])
def test_a_chain_pays_for_each_plan_on_which_a_check_may_answer(allowed, copies, streams):
    chain = {"interruptions": allowed, "chained": True}
    assert interruptions.copies(**chain) == copies
    assert interruptions.failure(**chain, queries=2, copy_failure=2**-10) == streams / 2**9
    assert interruptions.copy_failure(**chain, queries=2, beta=streams / 2**9) == 2**-10
