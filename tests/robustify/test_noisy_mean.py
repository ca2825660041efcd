import copy
import math
import pickle
import re
from collections import Counter

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import oblivious
from oblivious import AMS, KMV, CauchyL1, ExactF2, wrap
from oblivious.runtime.secret import Secret
from proofs import noisy_mean
from proofs.noisy_mean import Rule
from robustify import BudgetExhausted, NoisyMean, OutOfBounds, RobustAdvice, load, plan, save
from robustify.advice import SQLiteLog
from robustify.cluster import ParquetLog, update_from
from robustify.core.coins import Coins
from robustify.privacy.mean import PrivateMean, noise
from tests.proofs.test_noisy_mean import claim
from tests.robustify.integrity.test_interruptions import CALLS, check_each_moment, later_answers
from tests.robustify.test_point_queries import Frequencies
from tests.support import ListSource, assert_distributed

RULE = Rule(0.2, 1800, 5.0)


def coins(seed=1):
    return Coins(Secret.from_seed(seed))


def draw(estimates, rule=RULE, seed=1):
    return PrivateMean(rule).draw(np.array(estimates, float), coins(seed))


def alone(base=None, **options):
    options = {"copies": 5, "alpha": 0.2, "max_queries": 50, "seed": 1, **options}
    return NoisyMean(AMS(512, rows=3) if base is None else base, **options)


def advised(base=None, **options):
    usual = {"copies": 3, "alpha": 0.2, "eta": 2, "bits_per_advice": 2**30, "rule": "noisy-mean"}
    options = {**usual, "advice": ListSource(), "seed": 1, **options}
    return RobustAdvice(AMS(512, rows=3) if base is None else base, **options)


def answers(f2, count=6):
    return [f2.update(key, 10 + key) or f2.estimate() for key in range(count)]


@pytest.mark.parametrize(("reach", "sigmas"), [(1, 0.5), (6, 2.0), (12, 9.0)])
def test_the_noise_is_a_normal_variable_cut_off_and_rounded_down(reach, sigmas):
    source, scale = coins(), sigmas / reach
    seen = Counter(noise(reach, sigmas, source) for _ in range(10_000))
    cells = {n: abs(n + 0.5) for n in range(-reach, reach)}
    odds = {n: ndtr((0.5 - x) * scale) - ndtr((-0.5 - x) * scale) for n, x in cells.items()}
    assert_distributed(seen, odds)


def test_an_answer_has_the_mean_and_the_deviation_of_the_proof():
    mean, source, estimates = PrivateMean(RULE), coins(), np.array([95.0, 100.0, 108.0])
    centre = np.log(estimates).mean() + math.log((1 - 0.2**2) / (1 - RULE.accuracy**2)) / 2
    logs = np.log([mean.draw(estimates, source) for _ in range(10_000)])
    scores = (logs - centre) / (RULE.room * RULE.step / RULE.sigmas)
    edges = [-2, -1, 0, 1, 2]
    odds = dict(enumerate(np.diff([0, *ndtr(edges), 1])))
    assert_distributed(Counter(np.digitize(scores, edges).tolist()), odds)


@pytest.mark.parametrize("alpha", [1e-9, 0.01, 0.2, 0.99])
@pytest.mark.parametrize("truth", [1e-300, 1.0, 12345.678, 1e300])
def test_the_worst_accurate_copies_and_the_worst_noise_only_just_leave_an_answer_right(
    alpha, truth, monkeypatch
):
    rule = Rule(alpha, 1500, 5.0)
    for side, extreme in (1, lambda reach, *_: reach - 1), (-1, lambda reach, *_: -reach):
        monkeypatch.setattr("robustify.privacy.mean.noise", extreme)
        error = side * (draw(3 * [truth * (1 + side * rule.accuracy)], rule) / truth - 1)
        assert 0.99 * alpha < error <= alpha


def test_accurate_copies_are_never_clipped():
    low, high = 1 - RULE.accuracy, 1 + RULE.accuracy
    mean = (low * high**2) ** (1 / 3)
    assert draw([low, high, high]) == pytest.approx(draw(3 * [mean]), rel=2 * RULE.step)


@pytest.mark.parametrize("wild", [0.0, -5.0, 5e-324, 1e308, math.inf, math.nan])
def test_a_few_wild_copies_cannot_carry_the_answer_away(wild):
    assert draw([wild, wild, *8 * [100.0]]) == pytest.approx(draw(10 * [100.0]), rel=0.04)


def test_most_copies_decide_whether_there_is_an_answer():
    assert draw([0, 0, 7]) == 0
    assert math.isnan(draw([-1, math.nan, 7]))
    assert math.inf in {draw([1.79e308], seed=seed) for seed in range(20)}


@pytest.mark.parametrize("make", [alone, advised])
def test_zero_is_exact_and_clear_restores_no_queries(make):
    f2 = make(max_queries=5)
    assert f2.estimate() == 0
    f2.update("a", 30)
    assert f2.estimate() == pytest.approx(900, rel=0.2)
    f2.update("a", -30)
    assert f2.estimate() == 0
    f2.update("b", 1000)
    f2.clear()
    for total in 3, 6:
        f2.update("c", 3)
        assert f2.estimate() == pytest.approx(total**2, rel=0.2)
    f2.clear()
    with pytest.raises(BudgetExhausted):
        f2.estimate()


def test_a_point_query_is_a_query_and_a_negative_value_is_an_error():
    counts = alone(Frequencies())
    counts.update_many(["a", "b", "c"], [100, 300, -50])
    seen = [counts.estimate(key) for key in ("a", "b", "absent", None, "a")]
    assert seen == pytest.approx([100, 300, 0, 450, 100], rel=0.2)
    with pytest.raises(OutOfBounds, match="negative"):
        counts.estimate("c")
    assert (seen[0], counts.budget.queries.spent) == (seen[-1], 5)


@pytest.mark.parametrize(("make", "epoch"), [(alone, None), (advised, 2)])
def test_the_guarantee_is_the_claim_for_what_the_wrapper_runs(make, epoch):
    base = AMS(150, rows=400, combine="catoni")
    f2 = make(base, copies=4, max_queries=50, distinct_keys=1)
    rule = f2._mean.rule
    exact = claim(rule, 4, 50, base.tail.log_failure(rule.accuracy), epoch)
    assert f2.guarantee.certified
    assert exact <= f2.guarantee.beta - f2._certifier._collision <= 1.001 * exact


def test_with_no_limit_the_guarantee_covers_the_epochs_so_far():
    f2 = advised(AMS(150, rows=400, combine="catoni"), distinct_keys=1)
    first = f2.guarantee
    answers(f2, 3)
    assert first.certified
    assert first.beta < f2.guarantee.beta
    assert "only the first 4 answer(s) are counted" in f2.guarantee.assumptions


@pytest.mark.parametrize(
    ("make", "base"),
    [
        (alone, AMS(64)),
        (alone, AMS(150, rows=150, combine="catoni")),
        (alone, KMV(64)),
        (alone, KMV(4000)),
        (alone, CauchyL1(9)),
        (alone, wrap(ExactF2, alpha=0.1, beta=1e-9)),
        (advised, AMS(64)),
    ],
)
def test_every_remedy_works(make, base):
    options = {"max_queries": 30, **({"bits_per_advice": 10**6} if make is advised else {})}
    guarantee = make(base, copies=1, **options).guarantee
    remedies = re.findall(r"([\d,]+) copies (?:would do|of (\w+\(.*?\)))", guarantee.reason)
    assert remedies
    for count, call in remedies:
        better = (
            eval(call, {name: getattr(oblivious, name) for name in ("AMS", "KMV", "CauchyL1")})
            if call
            else base
        )
        assert make(better, copies=int(count.replace(",", "")), **options).guarantee.certified


@pytest.mark.parametrize("base", [AMS(8).spawn, wrap(ExactF2, alpha=0.1, beta=0.1)])
def test_a_remedy_says_what_must_be_stated(base):
    reason = alone(base).guarantee.reason
    pattern = r"(\d+) copies of a sketch.*?(0\.\d+).*?([\d.]+e-\d+)"
    count, alpha, beta = re.search(pattern, reason).groups()
    stated = wrap(ExactF2, alpha=float(alpha), beta=float(beta))
    assert alone(stated, copies=int(count)).guarantee.certified


def test_a_tail_with_a_floor_is_sent_to_the_median():
    assert "use a median" in alone(KMV(64), max_queries=10**11).guarantee.reason


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (alone, {"copy_accuracy": 0.2}, "room for noise"),
        (alone, {"copy_accuracy": 0}, "copy_accuracy must lie"),
        (alone, {"alpha": 1e-10}, "alpha must be at least"),
        (advised, {"rule": "mean"}, "rule must be"),
        (advised, {"epsilon": 1}, "epsilon does not apply"),
        (advised, {"rule": "median", "copy_accuracy": 0.1}, "copy_accuracy does not apply"),
    ],
)
def test_bad_arguments_are_refused(make, options, message):
    with pytest.raises(ValueError, match=message):
        make(**options)


@pytest.mark.parametrize("kind", ["alone", "advised"])
def test_a_checkpoint_goes_on_with_the_same_answers_and_constants(kind, tmp_path, monkeypatch):
    options = {"copy_accuracy": 0.07, "max_queries": 40}
    f2 = alone(**options) if kind == "alone" else advised(advice=SQLiteLog(":memory:"), **options)
    answers(f2, 3)
    save(f2, tmp_path / "state")
    monkeypatch.setattr(noisy_mean, "_sigmas", lambda *_: 3.0)
    twins = [load(tmp_path / "state"), copy.deepcopy(f2), pickle.loads(pickle.dumps(f2))]
    expected = answers(f2), f2.guarantee, f2.budget
    assert [(answers(twin), twin.guarantee, twin.budget) for twin in twins] == 3 * [expected]


@pytest.mark.parametrize("kind", ["alone", "advised"])
def test_threads_of_dask_give_the_answers_of_one_process(kind, tmp_path):
    table = pd.DataFrame({"key": np.random.default_rng(1).zipf(1.5, 3000) % 999})
    here = alone() if kind == "alone" else advised()
    there = alone() if kind == "alone" else advised(advice=ParquetLog(tmp_path / "log"))
    here.update_many(table["key"])
    assert update_from(there, dd.from_pandas(table, npartitions=3), key="key") == 3000
    assert answers(there) == answers(here)


@pytest.mark.parametrize(
    ("make", "call"),
    [*((alone, call) for call in ("few", "estimate", "clear")), (advised, "estimate")],
)
def test_a_call_that_is_cut_short_goes_in_whole_or_not_at_all(make, call):
    f2 = make(AMS(8))
    answers(f2, 1)
    f2.update(3, 50)  # Under advice, the next answer ends an epoch.
    check_each_moment(f2, CALLS[call], later_answers)


@pytest.mark.parametrize(
    ("method", "queries", "megabytes"),
    [("noisy-mean", 10**4, 26), ("noisy-mean", 10**6, 350), ("median", 10**4, 40)],
)
def test_the_planned_sizes(method, queries, megabytes):
    assert plan("f2", alpha=0.2, beta=0.01, queries=queries)[method].nbytes <= megabytes * 10**6


@pytest.mark.parametrize(
    ("statistic", "limits"),
    [
        ("f2", {"queries": 1}),
        ("f2", {"queries": 200, "distinct_keys": 10**10}),
        ("f0", {"queries": 200}),
        ("l1", {"queries": 30, "eta": 5}),
        ("f2", {"queries": 10**6, "eta": 10}),
        ("f2", {"queries": 10**4, "eta": 2, "bits_per_advice": 10**5}),
    ],
)
def test_a_planned_row_is_certified_at_its_size(statistic, limits):
    row = plan(statistic, alpha=0.4, **limits)["advice" if "eta" in limits else "noisy-mean"]
    built = row.build()
    assert built.guarantee.certified
    assert built.nbytes <= row.nbytes
    assert row.options.get("rule") == ("noisy-mean" if "eta" in limits else None)
