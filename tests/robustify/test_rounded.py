import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oblivious import AMS, KMV, ExactF2, wrap
from proofs import flips, rounded
from robustify import BudgetExhausted, OutOfBounds, RoundedSketch
from tests.support import Skewed, assert_rare, collecting


def skewed(**options):
    """A wrapper, and its copy."""
    made = []
    return RoundedSketch(collecting(lambda _: Skewed(), made), **options), made[-1]


@given(
    st.floats(1e-6, 0.99),
    st.integers(2, 64),
    st.booleans(),
    st.lists(st.tuples(st.integers(-1, 12), st.sampled_from([-1, 1])), min_size=1, max_size=25),
)
def test_a_copy_at_its_limits_is_right_and_is_not_refused_within_the_flips(alpha, n, holds, script):
    factor = flips.default_factor(alpha=alpha)
    # Levels are just under half a flip apart, and -1 stands for 0.
    sizes = [round(1e12 * factor ** (0.249 * level)) * (level >= 0) for level, _ in script]
    allowed = flips.count([size**2 for size in sizes], factor=factor) if holds else None
    f2, copy = skewed(alpha=alpha, max_queries=99, outcomes=n, flips=allowed)
    accuracy = rounded.thresholds(alpha=alpha, outcomes=n, holding=holds).accuracy
    for (before, size), (_, sign) in zip(itertools.pairwise([0, *sizes]), script, strict=True):
        copy.factor = 1 + sign * accuracy
        f2.update("a", size - before)
        assert abs(Fraction(f2.estimate()) - size**2) <= Fraction(alpha) * size**2
    assert not f2.budget.exhausted


def reachable(n, queries, allowed):
    """The streams into which accurate estimates can steer a run, each by the errors that do so."""
    limits = rounded.thresholds(alpha=0.2, outcomes=n, holding=allowed is not None)
    errors = [1 + limits.accuracy * (step / n - 1) for step in range(2 * n + 1)]

    def last_answer(path):
        f2, copy = skewed(alpha=0.2, max_queries=queries, outcomes=n, flips=allowed)
        size, answer = 0, 1e12
        for copy.factor in path:
            # At the edge of the band, where an answer can both stand and change.
            weight = round(math.sqrt(answer * math.exp(limits.band - limits.shift))) - size
            f2.update("a", weight)
            size, answer = size + weight, f2.estimate()
        return None if f2.budget.exhausted else answer

    paths = [()]
    for path in paths:
        children = {last_answer((*path, error)): (*path, error) for error in errors}
        paths += [child for answer, child in children.items() if answer is not None]
    return len(paths)


@pytest.mark.parametrize(("n", "queries", "allowed"), [(2, 5, None), (3, 4, None), (2, 6, 1)])
def test_no_more_streams_can_be_reached_than_the_proof_counts(n, queries, allowed):
    bound = math.exp(rounded.log_streams(outcomes=n, queries=queries, flips=allowed))
    least = 0.999 * bound if allowed is None else bound / 20
    assert least < reachable(n, queries, allowed) <= bound


class Guiding(ExactF2):
    """Wrong only when the last key is its weak one. Otherwise it shows the way there.

    Keys are the nodes of a binary tree, in which 2k and 2k + 1 are the children of k.
    """

    def __init__(self, weak, accuracy):
        super().__init__()
        self.weak, self.accuracy, self.last = bin(weak), accuracy, ""

    def update(self, key, weight=1):
        super().update(key, weight)
        self.last = bin(key)

    def estimate(self):
        if self.last == self.weak:
            return 3 * self.value
        right = self.weak.startswith(self.last + "1")
        return self.value * (1 + self.accuracy if right else 1 - self.accuracy)


def test_an_adversary_who_learns_a_bit_from_each_answer_meets_the_bound_exactly():
    worlds, queries, broken = 155, 5, 0
    accuracy = rounded.thresholds(alpha=0.2, outcomes=2).accuracy
    for weak in range(1, worlds + 1):
        options = {"alpha": 0.2, "max_queries": queries, "outcomes": 2}
        f2, key = RoundedSketch(lambda _, weak=weak: Guiding(weak, accuracy), **options), 1
        for query in range(queries):
            f2.update(key, int(query == 0))
            key = 2 * key + (f2.estimate() > 1)
            broken += abs(f2.estimate() - 1) > 0.2
    bound = rounded.failure(outcomes=2, queries=5, flips=None, log_copy_failure=-math.log(worlds))
    assert bound * (1 - 1e-9) < broken / worlds == 0.2 <= bound


def test_a_real_copy_is_seen_to_fail_on_two_equal_keys_and_within_the_bound():
    trials, failures = 400, 0
    for seed in range(trials):
        f2 = RoundedSketch(AMS(16), alpha=0.9, max_queries=1, beta=0.2, seed=seed)
        f2.update_many(["a", "b"])
        failures += abs(f2.estimate() / 2 - 1) > 0.9
    f2 = RoundedSketch(AMS(16), alpha=0.9, max_queries=1, beta=0.2)
    assert f2.guarantee.certified
    assert failures > 0
    assert_rare(failures, trials, f2.guarantee.beta)


def test_a_held_answer_is_refused_for_good_after_too_many_flips_in_any_windows():
    f2 = RoundedSketch(ExactF2(), alpha=0.2, max_queries=99, flips=1)
    f2.update("a", 100)
    first = f2.estimate()
    f2.update("a", 1)
    assert f2.estimate() == first
    f2.clear()
    assert f2.estimate() == 0
    assert f2.guarantee.certified
    f2.update("a", 100)
    assert f2.estimate() == first
    assert f2.budget.switches.left == 0
    assert not f2.guarantee.certified
    f2.clear()
    with pytest.raises(BudgetExhausted, match="flips above 1"):
        f2.estimate()


class Frequencies(dict):
    def add(self, key, weight):
        self[key] = self.get(key, 0) + weight

    def estimate(self, key):
        return self.get(key, 0)


def test_point_queries_are_answered_only_without_holding():
    base = wrap(Frequencies, update="add", estimate="estimate")
    counts = RoundedSketch(base, alpha=0.2, max_queries=3)
    counts.update_many(["a", "b"], [100, 7])
    assert [counts.estimate(key) for key in "abc"] == pytest.approx([100, 7, 0], rel=0.2)
    with pytest.raises(BudgetExhausted):
        counts.estimate("d")
    with pytest.raises(TypeError, match="without flips"):
        RoundedSketch(base, alpha=0.2, max_queries=3, flips=1).estimate("a")


@pytest.mark.parametrize("allowed", [None, 5])
@pytest.mark.parametrize("factor", [math.nan, math.inf, 1.7e308])
def test_an_estimate_off_the_grid_is_not_released(factor, allowed):
    f2, copy = skewed(alpha=0.2, max_queries=9, flips=allowed)
    f2.update("a")
    copy.factor = factor
    with pytest.raises(OutOfBounds):
        f2.estimate()
    f2.update("a")
    copy.factor = -1
    assert f2.estimate() == pytest.approx(-4, rel=0.2)


@pytest.mark.parametrize("options", [{"max_queries": 1000}, {"max_queries": 10**6, "flips": 60}])
def test_the_remedy_is_certified_though_its_failure_is_below_any_float(options):
    reason = RoundedSketch(AMS(8), alpha=0.5, **options).guarantee.reason
    base = eval(reason.split("; ")[1].removesuffix(" would do"))
    assert RoundedSketch(base, alpha=0.5, **options).guarantee.certified


def test_a_fingerprint_of_its_own_puts_a_floor_under_the_copys_failure():
    f2 = RoundedSketch(AMS(1024, rows=301, share_fingerprint=False), alpha=0.5, max_queries=100)
    assert "share_fingerprint=True" in f2.guarantee.reason
    assert "RobustMedian" in RoundedSketch(KMV(64), alpha=0.5, max_queries=100).guarantee.reason


@pytest.mark.parametrize(("queries", "certified"), [(4, True), (5, False), (5000, False)])
def test_a_stated_tail_is_charged_for_every_stream(queries, certified):
    base = wrap(Frequencies, update="add", estimate="estimate", alpha=0.1, beta=1e-4)
    guarantee = RoundedSketch(base, alpha=0.2, max_queries=queries, outcomes=3).guarantee
    assert guarantee.certified == certified
    assert guarantee.beta >= min((3**queries - 1) // 2, 10**4) * 1e-4
    assert certified or ("can state" if queries == 5 else "RobustMedian") in guarantee.reason


@pytest.mark.parametrize(
    "bad", [{"max_queries": None}, {"flips": -1}, {"flip_factor": 1.1}, {"outcomes": 1}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        RoundedSketch(AMS(8), **{"alpha": 0.2, "max_queries": 9, **bad})
