import itertools
import random

import pytest

from oblivious import AMS
from proofs import ams, interruptions
from robustify import BudgetExhausted, RobustInterruptions
from tests.proofs.test_interruptions import SCALE, play
from tests.proofs.test_one_copy import leaked, leaky
from tests.support import assert_rare


def chain(base, allowed, **options):
    return RobustInterruptions(base, interruptions=allowed, alpha=0.2, chained=True, **options)


def test_a_check_that_was_released_answers_next():
    f2, sources = chain(leaky([10, 11, 12, 13]), 2), []
    f2.update("a")
    for key in (0, 10, 0, 10, 11, 0):
        f2.update(key, 0)
        sources.append(leaked(f2.estimate() / SCALE))
    assert (sources, f2.copies) == ([10, 11, 11, 11, 12, 12], 4)


@pytest.mark.parametrize("allowed", [0, 1, 4])
@pytest.mark.parametrize(("extra", "outcome"), [(0, "right"), (1, "refused")])
def test_the_chain_lasts_for_exactly_the_interruptions_allowed(allowed, extra, outcome):
    f2 = chain(leaky(range(100, 102 + allowed)), allowed)
    assert play(f2, 20, allowed + extra) == outcome


def test_an_attack_on_a_released_check_takes_an_interruption_like_any_other():
    f2, key = chain(leaky([10, 11, 12, 13]), 2), 0
    f2.update("a")
    for _ in range(4):  # The plan, and three changes to it.
        f2.update(key, 0)
        key = leaked(f2.estimate() / SCALE)
    f2.update(key, 0)
    with pytest.raises(BudgetExhausted):
        f2.estimate()


def test_every_world_of_a_short_chain_against_an_adversary_who_follows_the_leak():
    keys, queries = 10, 2
    worlds = list(itertools.product(range(keys), repeat=3))
    outcomes = [play(chain(leaky(world, [3, 9, 27]), 1), queries, 1) for world in worlds]
    assert 0 < outcomes.count("wrong") / len(worlds) <= 2 * queries / keys


def test_following_the_leak_stays_within_a_bound_of_a_fifth():
    keys, queries, trials, coins = 280, 8, 600, random.Random(1)
    bases = (leaky(coins.choices(range(keys), k=4), [3, 9, 27, 81]) for _ in range(trials))
    failures = sum(play(chain(base, 2), queries, 2) != "right" for base in bases)
    bound = interruptions.failure(
        interruptions=2, queries=queries, copy_failure=1 / keys, chained=True
    )
    assert bound == pytest.approx(0.2)
    assert failures > 0
    assert_rare(failures, trials, bound)


def test_the_guarantee_charges_for_the_plans_too():
    f2 = chain(AMS(8000, rows=5), 2, max_queries=10)
    claimed = (4 + 3) * 10 * ams.failure(width=8000, rows=5, alpha=0.067474)
    assert claimed < f2.guarantee.beta < 1.01 * claimed
