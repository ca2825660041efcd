import pytest

from oblivious import AMS, ExactF2
from robustify import RobustAdvice
from robustify.advice import AdviceError, ObliviousFromAdvice
from tests.support import ListSource


def build(source, eta=2):
    return RobustAdvice(
        AMS(512), copies=41, alpha=0.2, eta=eta, advice=source, max_queries=1, seed=1
    )


def test_every_answer_is_the_algorithms_first_on_that_prefix():
    reduced, truth = ObliviousFromAdvice(build), ExactF2()
    for length in range(100, 1100, 100):
        for estimator in (reduced, truth):
            estimator.update_many(range(length - 100, length - 1))
            estimator.update(length - 1)
        asked_once = build(ListSource())
        asked_once.update_many(range(length))
        assert reduced.estimate() == asked_once.estimate() == pytest.approx(truth.value, rel=0.2)


def test_eta_must_be_above_one():
    with pytest.raises(ValueError, match="eta"):
        ObliviousFromAdvice(lambda source: build(source, eta=1))


class Counting:
    def __init__(self, source, period):
        self.source, self.period, self.total, self.queries = source, period, 0, 0

    def update(self, key, weight):
        self.total += weight

    def estimate(self):
        self.queries += 1
        if self.queries % self.period == 0:
            self.source.advise(None)
        return self.total


def test_any_advice_algorithm_will_do():
    reduced = ObliviousFromAdvice(lambda source: Counting(source, 2))
    reduced.update_many(["a", "b"], [2, 3])
    assert [reduced.estimate() for _ in range(5)] == [5] * 5
    with pytest.raises(AdviceError, match="eta"):
        ObliviousFromAdvice(lambda source: Counting(source, 1)).estimate()
