"""What the rounded sketch, the chain and the upward ring must all do, as any wrapper must."""

import numpy as np
import pandas as pd
import pytest

from oblivious import AMS
from robustify import (
    BudgetExhausted,
    RobustInterruptions,
    RoundedSketch,
    SketchSwitching,
    load,
    save,
)
from robustify.cluster import update_from
from robustify.core.request import Request
from robustify.planner.plans import make_plan
from tests.robustify.integrity.test_interruptions import CALLS, check_each_moment, later_answers
from tests.support import assert_rare

TARGET = {"alpha": 0.5, "max_queries": 99, "seed": 1}
RULES = {
    "rounded": lambda: RoundedSketch(AMS(8), outcomes=5, **TARGET),
    "held": lambda: RoundedSketch(AMS(8), flips=60, flip_factor=1.1, **TARGET),
    "chained": lambda: RobustInterruptions(AMS(4), interruptions=30, chained=True, **TARGET),
    "upward": lambda: SketchSwitching(AMS(8), copies=12, insert_only=True, upward=True, **TARGET),
}


def grow(f2, steps):
    answers = []
    for step in steps:
        f2.update_many(range(step, step + 9), [2**step] * 9)
        answers.append(f2.estimate())
    return answers, f2.budget, f2.guarantee


@pytest.mark.parametrize("name", RULES)
def test_a_checkpoint_goes_on_with_the_same_answers(name, tmp_path):
    f2 = RULES[name]()
    grow(f2, range(15))
    save(f2, tmp_path / "state")
    loaded = load(tmp_path / "state")
    assert grow(loaded, [0, *range(15, 25)]) == grow(f2, [0, *range(15, 25)])


@pytest.mark.parametrize("name", RULES)
def test_clear_forgets_the_stream_but_not_what_was_spent(name):
    f2 = RULES[name]()
    _, spent, _ = grow(f2, range(15))
    f2.clear()
    assert f2.budget == spent
    f2.update("a", 10)
    assert f2.estimate() == pytest.approx(100, rel=0.5)


@pytest.mark.parametrize("name", RULES)
def test_dask_feeds_it_as_one_process_would(name, tmp_path):
    here, there = RULES[name](), RULES[name]()
    keys, weights = np.arange(300) % 7, np.full(300, 1000)
    for part in "ab":
        pd.DataFrame({"key": keys, "n": weights}).to_parquet(tmp_path / f"{part}.parquet")
    assert grow(here, range(15)) == grow(there, range(15))
    here.update_many(keys, 2 * weights)
    update_from(there, str(tmp_path), key="key", weight="n")
    assert grow(here, range(15, 20)) == grow(there, range(15, 20))


@pytest.mark.parametrize("call", ["estimate", "clear"])
@pytest.mark.parametrize("name", RULES)
def test_a_call_that_is_cut_short_goes_in_whole_or_not_at_all(name, call):
    f2 = RULES[name]()
    grow(f2, [0])
    f2.update_many(range(6), [30] * 6)
    spent = f2.budget.switches
    check_each_moment(f2, CALLS[call], later_answers)
    f2.estimate()
    assert spent is None or f2.budget.switches != spent  # So there was a change to cut short.


def row(method, statistic="f2", **limits):
    absent = ["interruptions", "flips", "eta", "distinct_keys", "flip_factor", "bits_per_advice"]
    usual = {"alpha": 0.2, "beta": 0.01, "insert_only": False, "counter_bits": 64}
    request = Request(statistic=statistic, **{**dict.fromkeys(absent), **usual, **limits})
    return make_plan(request, only=method)[method]


@pytest.mark.parametrize(
    ("method", "limits", "most"),
    [
        ("chained", {"queries": 10**4, "interruptions": 8}, 2.1e6),
        ("rounded", {"queries": 100}, 0.45e6),
        ("rounded", {"queries": 1000}, 3.6e6),
        ("rounded", {"queries": 10**4, "flips": 100}, 12e6),
        ("switching", {"queries": 10**9, "insert_only": True}, 8.5e6),
    ],
)
def test_what_is_planned_for_f2_is_certified_and_small(method, limits, most):
    planned = row(method, **limits)
    f2 = planned.build(seed=1)
    f2.update_many(np.arange(1000))
    assert f2.estimate() == pytest.approx(1000, rel=0.2)
    assert f2.guarantee.certified
    assert f2.nbytes <= planned.nbytes <= most


ROWS = [
    ("rounded", {"queries": 6}),
    ("rounded", {"queries": 150, "flips": 2}),
    ("chained", {"queries": 6, "interruptions": 5}),
    ("switching", {"queries": 300, "insert_only": True}),
]


@pytest.mark.parametrize("statistic", ["f0", "l1"])
@pytest.mark.parametrize(("method", "limits"), ROWS)
def test_the_other_bases_are_planned_and_certified(method, limits, statistic):
    assert row(method, statistic, alpha=0.5, **limits).build().guarantee.certified


@pytest.mark.parametrize(("method", "limits"), ROWS)
def test_an_adaptive_attack_with_a_few_equal_keys_succeeds_no_more_often_than_beta(method, limits):
    planned, trials, failures = row(method, alpha=0.8, beta=0.2, **limits), 100, 0
    for seed in range(trials):
        f2, truth, error = planned.build(seed=seed), 0, 0
        for key in range(limits.get("flips", 5) + 1):
            f2.update(key, 1000)
            truth += 10**6
            try:
                before, error = error, abs(f2.estimate() / truth - 1)
            except BudgetExhausted:
                error = np.inf
            if error > 0.8:
                failures += 1
                break
            if error < before and not f2.insert_only:  # It keeps the keys that do harm.
                f2.update(key, -1000)
                truth -= 10**6
    assert_rare(failures, trials, 0.2)
