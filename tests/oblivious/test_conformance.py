import random
from collections import Counter

import numpy as np
import pytest

from oblivious import (
    AMS,
    KMV,
    CauchyL1,
    ExactF0,
    ExactF2,
    ExactL1,
    NonconformingEstimator,
    check_estimator,
)
from robustify import RobustAdvice, RobustInterruptions
from tests.support import ListSource


@pytest.mark.parametrize(
    "base",
    [AMS(256, rows=3), AMS(256, counter_bits=12), KMV(256), CauchyL1(201), KMV(64).spawn],
    ids=lambda base: "factory" if callable(base) else str(base),
)
def test_built_in_sketches_conform(base):
    results = check_estimator(base)
    assert results.pop("claimed linearity holds") in ("passed", "skipped: it has no LinearState")
    assert set(results.values()) == {"passed"}


@pytest.mark.parametrize("base", [ExactF0(), ExactF2(), ExactL1()], ids=str)
def test_exact_references_conform(base):
    results = check_estimator(base)
    assert results["different seeds differ"] == "skipped: it is declared exact"
    assert results["accuracy is as claimed"] == "passed"


class Seedless:
    def __init__(self, seed):
        self.seed, self.buckets = seed, Counter()

    def update(self, key, weight):
        self.buckets[len(str(key))] += weight

    def estimate(self):
        return len(self.buckets)


class Unrepeatable(AMS):
    def spawn(self, seed):
        return super().spawn(random.getrandbits(60))


class Forgetful(AMS):
    def estimate(self):
        answer = super().estimate()
        self.clear()
        return answer


class Unweighted(AMS):
    def update_many(self, keys, weights=None):
        super().update_many(keys)


class Saturating(AMS):
    def add_counters(self, counters):
        super().add_counters(np.clip(counters, -3, 3))


class Inflated(AMS):
    def estimate(self):
        return 1.5 * super().estimate()


@pytest.mark.parametrize(
    ("base", "check"),
    [
        (Seedless, "different seeds differ"),
        (Unrepeatable(64), "the same seed repeats"),
        (Forgetful(64), "a query changes nothing"),
        (Unweighted(64), "batches equal single updates"),
        (Saturating(64), "claimed linearity holds"),
    ],
)
def test_each_check_can_fail(base, check):
    with pytest.raises(NonconformingEstimator, match=check):
        check_estimator(base)


def test_accuracy_is_checked_once_it_is_claimed():
    assert check_estimator(Inflated(1024))["accuracy is as claimed"].startswith("skipped")
    with pytest.raises(NonconformingEstimator, match="accuracy is as claimed"):
        check_estimator(Inflated(1024), statistic="f2", alpha=0.3)
    with pytest.raises(ValueError, match="both statistic and alpha"):
        check_estimator(Inflated(1024), alpha=0.3)


@pytest.mark.parametrize("factory", [Seedless, lambda seed: AMS(64, seed=1)])
def test_a_wrapper_refuses_identical_copies(factory):
    with pytest.raises(ValueError, match=r"protect nothing.*oblivious\.wrap"):
        RobustInterruptions(factory, interruptions=1, alpha=0.2)


def test_copies_that_differ_only_late_or_are_declared_exact_are_taken():
    class Late(Seedless):
        def estimate(self):
            return self.seed * (self.buckets.total() > 50_000)

    class Declared(Seedless):
        exact = True

    for factory in (Late, Declared):
        assert RobustInterruptions(factory, interruptions=1, alpha=0.2).estimate() == 0


def test_advice_refuses_a_base_that_the_source_could_not_rebuild():
    with pytest.raises(ValueError, match="one seed have different counters"):
        RobustAdvice(lambda _: AMS(64), copies=3, alpha=0.2, eta=1, advice=ListSource())
