import math

import pytest
from scipy import stats

from oblivious import AMS, ExactF2
from proofs import flips, sparse_vector
from robustify import BudgetExhausted, OutOfBounds, SparseVectorMedian
from tests.support import FALSE_ALARM, Skewed, collecting


def test_only_a_move_spends_budget():
    f2 = SparseVectorMedian(AMS(4096), copies=201, alpha=0.2, flips=1, seed=1)
    f2.update_many(range(1000), [10] * 1000)
    answers = set()
    for step in range(500):
        f2.update(step // 2, (-1) ** step)
        answers.add(f2.estimate())
    assert (len(answers), f2.budget.switches.spent, f2.budget.switches.left) == (1, 1, 2)


def test_more_flips_cause_a_refusal_but_no_wrong_answer():
    f2 = SparseVectorMedian(ExactF2(), copies=9, alpha=0.2, flips=2, max_queries=9, seed=1)
    for weight, truth in ((10, 100), (10, 400), (-20, 0), (7, 49)):
        f2.update("a", weight)
        assert f2.estimate() == pytest.approx(truth, rel=0.01)
    f2.update("a")
    with pytest.raises(BudgetExhausted, match="flips above 2"):
        f2.estimate()


def test_copies_at_their_limits_give_right_answers_within_the_flips():
    weights = [1000, *[1] * 250, *[-1] * 400]
    truths = [sum(weights[: step + 1]) ** 2 for step in range(len(weights))]
    allowed, made = flips.count(truths, factor=1.025), []
    factory = collecting(lambda _: Skewed(), made)
    f2 = SparseVectorMedian(factory, copies=101, alpha=0.2, flips=allowed, beta=FALSE_ALARM, seed=1)
    accuracy = sparse_vector.thresholds(alpha=0.2, grid_ratio=1.0125).accuracy
    errors = []
    for weight, truth in zip(weights, truths, strict=True):
        # Whichever way holds a stale answer longest; and a fifth of the copies are wild.
        stale = -1 if weight > 0 else 1
        for number, copy in enumerate(made[1:]):
            copy.factor = 1 + stale * accuracy if number >= 20 else (0, math.nan, 1e9)[number % 3]
        f2.update("a", weight)
        errors.append(abs(f2.estimate() / truth - 1))
    assert 0.195 < max(errors) <= 0.2


@pytest.mark.parametrize("dissenters", [0, 3, 6])
def test_the_test_fires_with_the_exact_probability(dissenters):
    trials, fired, made = 1500, 0, []
    for seed in range(trials):
        factory = collecting(lambda _: Skewed(), made := [])
        f2 = SparseVectorMedian(factory, copies=8, alpha=0.5, flips=1, epsilon=1, seed=seed)
        for copy in made[1:][dissenters:]:
            copy.factor = 0  # Which agrees with the first held answer.
        f2.update("a")
        try:
            f2.estimate()
        except OutOfBounds:
            assert f2.budget.switches.spent
        fired += f2.budget.switches.spent
    threshold, count, gap = f2._noise.threshold_scale, f2._noise.count_scale, 4 - dissenters
    if gap >= 0:
        expected = count / (threshold + count) * math.exp(-gap / count)
    else:
        expected = 1 - threshold / (threshold + count) * math.exp(gap / threshold)
    assert stats.binomtest(fired, trials, expected).pvalue > FALSE_ALARM


def test_after_an_answer_out_of_bounds_the_next_is_drawn_afresh():
    f2 = SparseVectorMedian(ExactF2(), copies=9, alpha=0.2, flips=3, bounds=(1, 100), seed=1)
    f2.update("a", 1000)
    with pytest.raises(OutOfBounds):
        f2.estimate()
    f2.update("a", -995)
    assert f2.estimate() == pytest.approx(25, rel=0.01)


@pytest.mark.parametrize(
    "options",
    [{"flips": -1}, {"flip_factor": 1.199}, {"grid_ratio": 1}, {"epsilon": 0}, {"copies": 0}],
    ids=str,
)
def test_a_bad_parameter_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        SparseVectorMedian(AMS(8), **{"copies": 9, "alpha": 0.2, "flips": 1, **options})
