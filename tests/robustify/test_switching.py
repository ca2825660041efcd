import random

import pytest

from oblivious import AMS, ExactF2
from proofs.switching import thresholds
from robustify import BudgetExhausted, SketchSwitching
from tests.support import FALSE_ALARM, Skewed, collecting


def test_the_answer_is_held_until_the_estimate_moves():
    f2 = SketchSwitching(ExactF2(), copies=3, alpha=0.2)
    answers = []
    for weight in (0, 100, 5, -10, 30, -125):
        f2.update("a", weight)
        answers.append(f2.estimate())
    assert answers == [0, 100**2, 100**2, 100**2, 125**2, 0]
    f2.update("a")
    with pytest.raises(BudgetExhausted, match="more copies"):
        f2.estimate()


def test_a_copy_reveals_one_estimate():
    made = []
    f2 = SketchSwitching(collecting(lambda _: Skewed(), made), copies=3, alpha=0.2)
    for number, copy in enumerate(made):
        copy.factor = 1 + number / 100
    answers = []
    for weight in (1, 0, 1, 0, 1):
        f2.update("a", weight)
        answers.append(f2.estimate())
    assert answers == pytest.approx([1.01, 1.01, 4 * 1.02, 4 * 1.02, 9 * 1.03])


def grow(f2, steps, growth):
    """One key, so that a missed prefix does the most harm. Yields answer / truth."""
    total = 0
    for _ in range(steps):
        weight = 1 + int(growth * total)
        total += weight
        f2.update("a", weight)
        yield f2.estimate() / total**2


@pytest.mark.parametrize("alpha", [0.1, 0.2, 0.5, 0.9])
def test_the_ring_holds_with_copies_at_the_limits_of_their_accuracy(alpha):
    limits, coins = thresholds(alpha=alpha), random.Random(0)

    def at_the_limit(seed):
        copy = Skewed()
        copy.factor = 1 + coins.choice([-1, 1]) * limits.accuracy
        return copy

    f2 = SketchSwitching(at_the_limit, copies=limits.ring_copies, alpha=alpha, insert_only=True)
    errors = [abs(ratio - 1) for ratio in grow(f2, 9000, 0.004)]
    stalest = 1 - (1 - limits.tolerance) * (1 - limits.accuracy)  # The stream gets that far.
    assert 0.97 * stalest < max(errors) <= alpha
    assert f2.budget.switches.spent > 2 * f2.copies
    assert f2.budget.switches.left is None


def test_the_ring_over_ams_on_an_adaptive_stream():
    limits = thresholds(alpha=0.5)
    base = AMS.for_accuracy(limits.accuracy, beta=FALSE_ALARM / 1000**2)
    f2 = SketchSwitching(base, copies=limits.ring_copies, alpha=0.5, insert_only=True, seed=1)
    truth, answer = ExactF2(), 0
    for step in range(1000):
        key, weight = (step + int(answer)) % 300, 1 + int(answer**0.5 / 8)
        f2.update(key, weight)
        truth.update(key, weight)
        answer = f2.estimate()
        assert answer == pytest.approx(truth.value, rel=0.5)
    assert f2.budget.switches.spent > 2 * f2.copies


def test_a_restarted_copy_is_empty_and_has_a_new_seed():
    seeds, made = [], []
    factory = collecting(lambda seed: seeds.append(seed) or ExactF2(), made)
    f2 = SketchSwitching(factory, copies=2, alpha=0.2, insert_only=True)
    for weight in (1, 1000, 10**6):
        f2.update("a", weight)
        answer = f2.estimate()
    assert answer == (10**6 + 1000) ** 2
    assert len(set(seeds)) == len(seeds) == 1 + 2 + 3


@pytest.mark.parametrize("copies", [1, 2, 10, 40])
def test_a_ring_that_is_too_small_refuses_rather_than_errs(copies):
    f2 = SketchSwitching(ExactF2(), copies=copies, alpha=0.2, insert_only=True)
    ratios = []
    with pytest.raises(BudgetExhausted, match="copies=65"):
        ratios.extend(grow(f2, 5000, 0.005))
    assert len(ratios) >= copies
    assert all(0.8 <= ratio <= 1.2 for ratio in ratios)


@pytest.mark.parametrize("base", [AMS(8), ExactF2()])
def test_a_deletion_under_insert_only_changes_nothing(base):
    f2 = SketchSwitching(base, copies=5, alpha=0.2, insert_only=True)
    for refused in (lambda: f2.update("a", -1), lambda: f2.update_many([1, 2], [1, -1])):
        with pytest.raises(ValueError, match="insert_only"):
            refused()
    assert f2.estimate() == 0
