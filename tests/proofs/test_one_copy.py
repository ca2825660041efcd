import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from oblivious import AMS, ExactF2
from proofs import ams, one_copy
from robustify import OneCopyPerQuery
from robustify.plain import PlainSketch
from tests.support import FALSE_ALARM


class Leaky(ExactF2):
    """Off by `error` when the last key is its weak one, which every other estimate gives away.

    With the weak key uniform among m, it errs on any fixed stream with probability at most 1/m.
    """

    last = None

    def __init__(self, weak, error):
        super().__init__()
        self.weak, self.error = weak, error

    def update(self, key, weight=1):
        super().update(key, weight)
        self.last = key

    def estimate(self):
        return self.value * (self.error if self.last == self.weak else 1 + self.weak * 1e-6)


def leaky(weak_keys, errors=None):
    """A factory for copies with these weak keys. The bank's canary comes first."""
    copies = map(Leaky, [0, *weak_keys], [1, *errors] if errors else itertools.repeat(3))
    return lambda seed: next(copies)


def leaked(ratio):
    return round((ratio - 1) * 1e6)


def breaks(f2, queries, *, adaptive):
    f2.update("a")
    key = 0
    for _ in range(queries):
        f2.update(key, 0)
        answer = f2.estimate()
        if abs(answer - 1) > f2.alpha:
            return True
        key = leaked(answer) if adaptive else key + 1
    return False


def test_following_the_leak_gains_nothing_against_fresh_copies():
    worlds = list(itertools.product(range(8), repeat=3))
    wrappers = (OneCopyPerQuery(leaky(world), max_queries=3, alpha=0.2) for world in worlds)
    exact = Fraction(sum(breaks(f2, 3, adaptive=True) for f2 in wrappers), len(worlds))
    assert exact == 1 - Fraction(7, 8) ** 3
    assert exact <= one_copy.failure(queries=3, copy_failure=1 / 8)


@pytest.mark.parametrize(("adaptive", "ratio"), [(False, 1), (True, 8 / 3)])
def test_one_copy_meets_the_bound_exactly_unless_the_stream_adapts(adaptive, ratio):
    wrappers = (PlainSketch(leaky([weak]), alpha=0.2) for weak in range(8))
    exact = sum(breaks(f2, 3, adaptive=adaptive) for f2 in wrappers) / 8
    assert exact == pytest.approx(ratio * one_copy.failure(queries=3, copy_failure=1 / 8))


@pytest.mark.parametrize("shared", [True, False])
def test_real_copies_fail_independently_and_within_the_guarantee(shared):
    # Two equal keys: a row misses exactly if they share one of its 32 buckets.
    base, trials, failures = AMS(32, share_fingerprint=shared), 600, 0
    for seed in range(trials):
        f2 = OneCopyPerQuery(base, max_queries=8, alpha=0.99, seed=seed)
        f2.update("a")
        f2.update("b")
        failures += any(f2.update("a", 0) or f2.estimate() != 2 for _ in range(8))
    exact = 1 - (31 / 32) ** 8
    fewest, most = binom.interval(1 - FALSE_ALARM, trials, exact)
    assert fewest <= failures <= most
    assert exact <= f2.guarantee.beta < 1


@pytest.mark.parametrize("wrapper", [OneCopyPerQuery, PlainSketch])
def test_the_guarantee_counts_every_query(wrapper):
    proved = wrapper(AMS(500), max_queries=7, alpha=0.5).guarantee
    assert 7 * ams.failure(width=500, rows=1, alpha=0.5) < proved.beta < 0.113
    assert not proved.certified


def test_without_a_limit_the_certificate_lapses_when_the_target_is_passed():
    f2, certified = PlainSketch(AMS(3000), alpha=0.5), []  # 0.0027 a query.
    for key in range(6):
        f2.update(key)
        f2.estimate()
        certified.append(f2.guarantee.certified)
    assert certified == 3 * [True] + 3 * [False]


@given(st.integers(1, 10**12), st.floats(1e-100, 0.999))
def test_copy_failure_is_the_greatest_that_meets_beta(queries, beta):
    chance = one_copy.copy_failure(queries=queries, beta=beta)
    assert one_copy.failure(queries=queries, copy_failure=chance) <= beta
    assert one_copy.failure(queries=queries, copy_failure=math.nextafter(chance, 1)) > beta
    assert one_copy.failure(queries=queries + 1, copy_failure=chance) > beta


@given(st.floats(1e-15, 1, exclude_max=True))
def test_a_copy_must_be_strictly_better_than_alpha(alpha):
    assert 0 < one_copy.accuracy(alpha=alpha) < alpha - 2.0**-52


@pytest.mark.parametrize(("queries", "beta"), [(0, 0.1), (1, 0), (1, 1), (10**30, 1e-300)])
def test_an_impossible_target_is_refused(queries, beta):
    with pytest.raises(ValueError, match=r"queries|beta"):
        one_copy.copy_failure(queries=queries, beta=beta)
