"""AMS with Catoni's estimator, and the shapes that the built-in designs offer."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import binom

import robustify
from oblivious import AMS, KMV, CauchyL1
from oblivious.runtime.secret import as_copy_seed
from proofs import catoni
from tests.support import FALSE_ALARM, WRAPPER_NAMES, assert_rare, columns, streams, wrapper


def sharp(width=16, rows=9, seed=1, **options):
    return AMS(width, rows=rows, combine="catoni", seed=seed, **options)


def h(rows, theta, centre):
    y = np.clip(theta * (rows / centre - 1), -math.sqrt(2), math.sqrt(2))
    return (y - y**3 / 6).sum(axis=-1)


@pytest.mark.parametrize("theta", [None, 0.2, 9])
def test_the_estimate_is_the_root_over_the_same_counters(theta):
    sketch, plain = sharp(rows=101, theta=theta), AMS(16, rows=101, seed=1)
    for each in (sketch, plain):
        each.update_many(np.random.default_rng(0).zipf(1.5, 1000))
    assert np.array_equal(sketch.counters(), plain.counters())
    assert sketch.nbytes == plain.nbytes
    rows = (sketch.counters().reshape(101, 16) ** 2.0).sum(axis=1)
    root = brentq(lambda centre: h(rows, theta or 4 / 3, centre), 1, 1e9)
    assert sketch.estimate() == pytest.approx(root, rel=1e-7)


def test_rows_that_agree_give_their_value():
    sketch = sharp()
    assert sketch.estimate() == 0
    sketch.update("a", 7)
    assert sketch.estimate() == 49
    sketch.update("a", -7)
    assert sketch.estimate() == 0
    sketch.clear()
    sketch.update("a", 2**63 - 1)
    assert sketch.estimate() == 2.0**126


@given(streams, streams)
def test_the_estimate_depends_on_the_counters_alone(first, second):
    queried, batched, left, right = (sharp(rows=40) for _ in range(4))
    for key, weight in first + second:
        queried.update(key, weight)
        queried.estimate()
    batched.update_many(*columns(first + second))
    left.update_many(*columns(first))
    right.update_many(*columns(second))
    left.estimate()
    left.merge(right)
    assert queried.estimate() == batched.estimate() == left.estimate()


@pytest.mark.parametrize(("keys", "alpha"), [(2, 0.2), (3, 0.15), (5, 0.15), (12, 0.15)])
def test_real_sketches_on_a_few_equal_keys_miss_as_ideal_ones_and_within_the_bound(keys, alpha):
    width, trials, rng = 8, 8000, np.random.default_rng(0)
    theta = catoni.best_theta(width=width, alpha=alpha)
    rows = math.ceil(2 * (2 / width + alpha**2) / alpha**2 * math.log(2 / 0.2) / (1 - alpha**2))
    design = sharp(width, rows, theta=theta)._shape
    bank = design.bank([as_copy_seed(seed) for seed in range(trials)], insert_only=False)
    bank.update_many(range(keys), [10**6] * keys)
    misses = (abs(bank.estimates(0, trials) / (keys * 1e12) - 1) > alpha).sum()
    assert 0.15 < design.failure(alpha) <= 0.2
    assert_rare(misses, trials, design.failure(alpha))

    counters = np.zeros((trials * rows, width), np.int16)
    for _ in range(keys):
        places = np.arange(len(counters)), rng.integers(width, size=len(counters))
        counters[places] += rng.choice(np.int16([-1, 1]), len(counters))
    ideal = (counters**2).sum(axis=1).reshape(trials, rows) / keys
    expected = ((h(ideal, theta, 1 + alpha) > 0) | (h(ideal, theta, 1 - alpha) < 0)).sum()
    fewest, most = binom.interval(1 - FALSE_ALARM, misses + expected, 0.5)
    assert 0 < fewest <= misses <= most


def test_for_accuracy_keeps_its_shapes_unless_asked():
    assert repr(AMS.for_accuracy(0.1, beta=1e-6)) == "AMS(width=1205, rows=31)"
    sketch = AMS.for_accuracy(0.1, beta=1e-6, combine="catoni")
    assert sketch._shape.failure(0.1) <= 1e-6
    assert 2 * sketch.nbytes < AMS.for_accuracy(0.1, beta=1e-6).nbytes


def test_the_combiner_survives_every_way_of_copying(tmp_path):
    sketch = sharp(width=17, counter_bits=32)
    sketch.update_many(range(100))
    robustify.save(sketch, tmp_path / "state")
    for twin in (robustify.load(tmp_path / "state"), pickle.loads(pickle.dumps(sketch))):
        assert twin.estimate() == sketch.estimate()
        twin.merge(sketch)
    for twin in (sketch.spawn(2), eval(repr(sketch)), sketch._shape.prototype()):
        assert (twin.combine, twin.theta) == ("catoni", math.sqrt(17) / 3)


def test_the_record_of_a_median_does_not_name_its_combiner():
    assert set(AMS(8)._shape.options) == {"width", "rows", "counter_bits", "share_fingerprint"}
    assert (AMS(8).combine, AMS(8).theta) == ("median", None)


@pytest.mark.parametrize("other", [AMS(16, rows=9, seed=1), sharp(theta=2)], ids=repr)
def test_only_equal_combiners_merge(other):
    with pytest.raises(ValueError, match="shapes differ"):
        sharp().merge(other)


@pytest.mark.parametrize("name", WRAPPER_NAMES)
@pytest.mark.parametrize("shared", [True, False])
def test_every_wrapper_takes_it(name, shared, tmp_path):
    robust = wrapper(name, sharp(64, 60, share_fingerprint=shared), max_queries=5)
    robust.update_many(range(500))
    assert 0 <= robust.guarantee.beta <= 1
    if name not in ("median", "sparse_vector", "advice"):  # So few copies leave these noisy.
        assert robust.estimate() == pytest.approx(500, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"combine": "mean"}, "combine"),
        ({"combine": None}, "combine"),
        ({"theta": 2}, "theta applies only"),
        *(({"combine": "catoni", "theta": x}, "theta") for x in (0, -1, 1e6, math.nan, "2", True)),
        ({"combine": "catoni", "rows": 2**28 + 1}, "rows"),
    ],
)
def test_a_bad_parameter_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        AMS(8, **options)


DESIGNS = [
    sketch._shape
    for sketch in (
        AMS(1),
        sharp(counter_bits=16),
        AMS(1, share_fingerprint=False),
        KMV(2),
        CauchyL1(1),
    )
]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
@settings(max_examples=50)
@given(st.floats(0.03, 0.99), st.floats(-3, 10))
def test_every_shape_reaches_its_target(design, accuracy, depth):
    target = -math.exp(depth)
    found = list(design.shapes(accuracy, target))
    assert found or target < -15
    assert all(shape.log_failure(accuracy) <= target for shape in found)
    assert all(shape.weight_limit == design.weight_limit for shape in found)
    costs = [shape.update_cost for shape in found]
    assert costs == sorted(set(costs), reverse=True)
    assert all(shape.nbytes(999) <= 1.17 * found[0].nbytes(999) for shape in found)


@pytest.mark.parametrize("accuracy", [0.02, 0.2, 0.6, 0.75, 0.95])
@pytest.mark.parametrize("failure", [0.4, 0.1, 0.02, 1e-3, 1e-12])
def test_no_shape_is_much_worse_than_the_best_median(accuracy, failure):
    best = next(DESIGNS[0].shapes(accuracy, math.log(failure)))
    assert best.nbytes(999) <= 1.1 * DESIGNS[0].sized(accuracy, failure).nbytes(999)


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_nothing_is_offered_for_the_impossible(design):
    for target in ((0.1, -math.inf), (0.1, -1e12), (1e-12, -1), (1e-200, -1)):
        assert list(design.shapes(*target)) == []


def test_candidates_run_from_one_row_to_deep_tails():
    logs = [shape.log_failure(0.1) for shape in DESIGNS[0].candidates(0.1)]
    assert max(logs) > -1.5
    assert min(logs) < -200


def test_sized_keeps_the_combiner():
    assert DESIGNS[0].sized(0.1, 1e-9).theta is None
    assert DESIGNS[1].sized(0.1, 0.4).theta is not None
