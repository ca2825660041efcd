import math

import numpy as np
import pytest

from oblivious import AMS
from proofs.interruptions import thresholds
from robustify import BudgetExhausted, OutOfBounds, RobustInterruptions
from robustify.lab import ASK, InterruptionGame, ProbeAndCommit, Updates
from tests.support import FALSE_ALARM, Skewed, collecting

ALPHA = 0.8  # Wide, so that copies that are proved accurate are small enough to attack quickly.
PROBES = 25_000
BASE = AMS.for_accuracy(thresholds(alpha=ALPHA).accuracy, beta=FALSE_ALARM / (8 * 7 * PROBES))


def attack(estimator, rounds):
    def fixed(_):
        yield [Updates(range(2500)), ASK]

    game = InterruptionGame(
        queries=rounds * (2 * PROBES + 1) or 1, alpha=ALPHA, interruptions=rounds
    )
    return game.play(estimator, ProbeAndCommit(rounds=rounds) if rounds else fixed, seed=1)


def test_one_round_breaks_the_base():
    assert attack(BASE.spawn(1), rounds=1).worst_error > ALPHA


@pytest.mark.parametrize("interruptions", [0, 1, 3])
def test_r_interruptions_are_survived(interruptions):
    f2 = RobustInterruptions(BASE, interruptions=interruptions, alpha=ALPHA, seed=1)
    assert attack(f2, rounds=interruptions).verdict == "held"
    assert f2.budget.switches.spent == interruptions  # So every round did hit its pair.
    assert not f2.budget.exhausted


@pytest.mark.parametrize("interruptions", [0, 1])
def test_more_interruptions_cause_a_refusal_but_no_wrong_answer(interruptions):
    f2 = RobustInterruptions(BASE, interruptions=interruptions, alpha=ALPHA, seed=1)
    assert attack(f2, rounds=interruptions + 2).verdict == "refused"
    with pytest.raises(BudgetExhausted, match="interruptions"):
        f2.estimate()


def scripted(*factors, interruptions=0):
    made = []
    f2 = RobustInterruptions(
        collecting(lambda _: Skewed(), made), interruptions=interruptions, alpha=0.2
    )
    for copy, factor in zip(made[1:], factors, strict=False):
        copy.factor = factor
    f2.update("a")
    return f2


@pytest.mark.parametrize("sign", [1, -1])
def test_accurate_copies_at_opposite_extremes_agree(sign):
    error = sign * thresholds(alpha=0.2).accuracy
    f2 = scripted(1 + error, 1 - error)
    f2.estimate()
    assert f2.budget.switches.spent == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_an_accurate_check_keeps_any_answer_within_alpha(sign):
    check = 1 + sign * thresholds(alpha=0.2).accuracy
    factors = [*np.linspace(0.7, 1.35, 651), 0, -1, math.inf, math.nan]
    errors = [abs(scripted(factor, check).estimate() - 1) for factor in factors]
    assert 0.198 < max(errors) <= 0.2


def test_two_zeros_agree():
    f2 = scripted(0, 0)
    assert f2.estimate() == 0
    assert not f2.budget.exhausted


def test_a_disagreement_releases_the_check_and_moves_on():
    f2 = scripted(5, 1, 1.05, 1.05, interruptions=1)
    first = f2.estimate()
    f2.update("a", 0)
    assert f2.estimate() / first == pytest.approx(1.05)
    assert (f2.budget.switches.spent, f2.budget.switches.left, f2.copies) == (1, 1, 4)


def test_nan_is_never_released():
    with pytest.raises(OutOfBounds, match="finite"):
        scripted(math.nan, math.nan).estimate()
