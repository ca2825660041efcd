import copy
import pickle

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from oblivious import AMS, Estimator, ExactF2, LinearState, Prototype
from oblivious.ams._field import cube
from oblivious.runtime.secret import as_copy_seed
from tests.reference import ReferenceAMS, field_product
from tests.support import FALSE_ALARM, columns, streams


@given(st.integers(0, 2**64 - 1))
def test_cube_equals_the_reference(x):
    for value in (x, x ^ 2**64 - 1):
        assert cube(np.uint64(value)) == field_product(value, field_product(value, value))


def test_the_modulus_makes_a_field():
    # Rabin: t^(2^64) = t, and t^(2^32) - t is a unit, which x^(2^64 - 1) = 1 shows.
    powers = [2]
    for _ in range(64):
        powers.append(field_product(powers[-1], powers[-1]))
    assert powers[64] == 2
    product, square = 1, powers[32] ^ 2
    for _ in range(64):
        product, square = field_product(product, square), field_product(square, square)
    assert product == 1


@given(streams, st.integers(1, 70), st.integers(1, 20))
def test_kernels_equal_the_reference(stream, width, rows):
    expected = ReferenceAMS(width, rows, as_copy_seed(3))
    batched, singly, queried = (AMS(width, rows=rows, seed=3) for _ in range(3))
    batched.update_many(*columns(stream))
    for key, weight in stream:
        for sketch in (expected, singly, queried):
            sketch.update(key, weight)
        assert queried.estimate() == pytest.approx(expected.estimate(), rel=1e-15)
    for sketch in (batched, singly, queried):
        assert sketch.counters().tolist() == expected.flat()
        assert sketch.estimate() == queried.estimate()


@pytest.mark.parametrize("counter_bits", [8, 13, 16, 32, 40])
def test_narrow_counters_equal_the_reference(counter_bits):
    sketch = AMS(8, rows=3, counter_bits=counter_bits, seed=3)
    expected = ReferenceAMS(8, 3, as_copy_seed(3))
    weight = sketch.weight_limit // 20
    for key in range(20):
        expected.update(key % 7, -weight)
        sketch.update(key % 7, -weight)
        if key < 10:
            assert sketch.estimate() == pytest.approx(expected.estimate(), rel=1e-15)
    assert sketch.counters().tolist() == expected.flat()


def test_narrow_counters_take_less_room():
    assert AMS(2**16, counter_bits=16).nbytes < 0.3 * AMS(2**16).nbytes


@pytest.mark.parametrize("universe", [300, 2**62])
def test_a_threaded_batch_equals_single_updates(universe, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    rng = np.random.default_rng(0)
    keys, weights = rng.integers(universe, size=70_001), rng.integers(-9, 10, size=70_001)
    weights[::5000] = 10**15
    batched, singly = AMS(100, rows=64, seed=1), AMS(100, rows=64, seed=1)
    batched.update_many(keys, weights)
    for key, weight in zip(keys.tolist(), weights.tolist(), strict=True):
        singly.update(key, weight)
    assert np.array_equal(batched.counters(), singly.counters())


@pytest.mark.parametrize("ask_between", [False, True])
def test_large_weights_leave_no_trace(ask_between):
    sketch = AMS(64, rows=5, seed=1)
    sketch.update_many(range(100))
    before = sketch.estimate()
    for weight in (1e15, -1e15):
        for key in "abcdefgh":
            sketch.update(key, weight)
            assert not ask_between or sketch.estimate() > 0
    assert sketch.estimate() == before
    sketch.update_many(range(100), [-1] * 100)
    assert sketch.estimate() == 0


def test_the_largest_weight_is_squared_exactly():
    sketch = AMS(4, rows=2)
    sketch.update("a", -(2**63 - 1))
    assert sketch.estimate() == float((2**63 - 1) ** 2)


def test_overflow_is_decided_by_the_absolute_weights():
    sketch = AMS(16, counter_bits=8, seed=1)
    sketch.update_many("a" for _ in range(60))
    sketch.update("a", -60)
    for refused in (lambda: sketch.update("b", 8), lambda: sketch.update_many([1, 2], [4, -4])):
        with pytest.raises(OverflowError, match="room for 7 more"):
            refused()
    sketch.update("b", 7)
    assert sketch.estimate() == 49


def test_one_row_is_unbiased_with_the_variance_of_the_proof():
    # Two equal keys in 8 buckets: the estimate is 0 or 4 with probability 1/16 each, or else 2.
    estimates = []
    for seed in range(4000):
        sketch = AMS(8, seed=seed)
        sketch.update_many([1, 2])
        estimates.append(sketch.estimate())
    observed = [estimates.count(value) for value in (0, 2, 4)]
    assert stats.chisquare(observed, [250, 3500, 250]).pvalue > FALSE_ALARM


def test_signs_of_four_keys_are_independent():
    signs = []
    for key in range(4):
        sketch = AMS(1, rows=16_000, seed=1)
        sketch.update(key)
        signs.append(sketch.counters() > 0)
    patterns = np.bincount(np.array([1, 2, 4, 8]) @ np.array(signs), minlength=16)
    assert stats.chisquare(patterns).pvalue > FALSE_ALARM


def test_for_accuracy_meets_its_target_on_a_skewed_stream():
    keys = np.random.default_rng(0).zipf(1.3, 50_000)
    sketch, truth = AMS.for_accuracy(alpha=0.1, beta=FALSE_ALARM, seed=1), ExactF2()
    sketch.update_many(keys)
    truth.update_many(keys)
    assert sketch.estimate() == pytest.approx(truth.value, rel=0.1)


@given(streams, streams)
def test_merging_equals_concatenation(first, second):
    left, right, whole, added = (AMS(16, rows=3, seed=5) for _ in range(4))
    left.update_many(*columns(first))
    right.update_many(*columns(second))
    whole.update_many(*columns(first + second))
    added.add_counters(left.counters())
    added.add_counters(right.counters())
    left.estimate()
    left.merge(right)
    assert left.counters().tolist() == whole.counters().tolist() == added.counters().tolist()
    assert left.estimate() == whole.estimate()


@pytest.mark.parametrize(
    ("other", "error", "message"),
    [
        (lambda: AMS(16, counter_bits=8, seed=2), ValueError, "same seed"),
        (lambda: AMS(17, counter_bits=8, seed=1), ValueError, "shapes differ"),
        (ExactF2, TypeError, "ExactF2"),
        (lambda: AMS(16, counter_bits=8, seed=1), OverflowError, "overflow"),
    ],
)
def test_a_bad_merge_changes_nothing(other, error, message):
    sketch, other = AMS(16, counter_bits=8, seed=1), other()
    sketch.update("a", 100)
    other.update("a", 100)
    with pytest.raises(error, match=message):
        sketch.merge(other)
    assert sketch.estimate() == 100**2


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_duplicate_is_separate(duplicate):
    sketch = AMS(16)
    sketch.update("a", 2)
    other = duplicate(sketch)
    other.update("a", 1)
    assert (sketch.estimate(), other.estimate()) == (4, 9)


@pytest.mark.parametrize(
    "options",
    [{"width": 0}, {"width": 2.5}, {"rows": 0}, {"counter_bits": 65}, {"seed": 0.5}],
    ids=str,
)
def test_a_bad_parameter_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        AMS(**{"width": 8, **options})


def test_protocols():
    assert all(isinstance(AMS(8), protocol) for protocol in (Estimator, LinearState, Prototype))
    assert not isinstance(ExactF2(), LinearState)
