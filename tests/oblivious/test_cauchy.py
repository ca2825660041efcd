import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from oblivious import CauchyL1
from oblivious.cauchy._kernels import variate
from tests import reference
from tests.support import FALSE_ALARM, columns, keys


def plain_variate(word, scale):
    size = min(scale / math.tan(((word >> 1) + 0.5) * math.pi / 2**64), 2**62)
    return -size if word & 1 else size


@given(st.integers(0, 2**64 - 1) | st.integers(0, 2**40))
@example(0)
@example(2**64 - 1)
def test_a_variate_is_as_close_to_the_cotangent_as_the_proof_needs(word):
    scale = 2.0**40
    ours = int(np.uint64(variate(np.uint64(word), scale)).view(np.int64))
    ideal = plain_variate(word, scale)
    assert abs(ours - ideal) <= 2**-36 * (scale + abs(ideal))


@given(st.lists(st.tuples(keys, st.integers(-(10**14), 10**14)), max_size=8))
def test_the_kernel_equals_plain_python(stream):
    sketch, expected = CauchyL1(5, seed=1), [0] * 5
    sketch.update_many(*columns(stream))
    secret = sketch._seed.own.expand(32)
    for key, weight in stream:
        message = reference.fingerprint(sketch._seed.fingerprint, key).to_bytes(8, "little")
        halves = (reference.siphash(half, message) for half in (secret[:16], secret[16:]))
        subkey = b"".join(half.to_bytes(8, "little") for half in halves)
        for row in range(5):
            word = reference.siphash(subkey, row.to_bytes(8, "little"))
            expected[row] += weight * round(plain_variate(word, 256))
    assert sketch.counters().view(np.uint64).tolist() == [value % 2**64 for value in expected]


def test_the_flights_less_half_of_each_plane_twice(tail_numbers):
    sketch = CauchyL1.for_accuracy(0.15, beta=FALSE_ALARM, seed=1)
    sketch.update_many(tail_numbers.keys(), tail_numbers.values())
    sketch.update_many(tail_numbers.keys(), [-80] * 4044)
    truth = sum(abs(count - 80) for count in tail_numbers.values())
    assert sketch.estimate() == pytest.approx(truth, rel=0.15)


def test_large_weights_leave_no_trace():
    sketch = CauchyL1(301, seed=1)
    sketch.update_many(["a", "b"], [3, -4])
    before = sketch.estimate()
    sketch.update("c", 10**15)
    assert sketch.estimate() == pytest.approx(1e15, rel=0.5)
    sketch.update("c", -(10**15))
    assert sketch.estimate() == before
    sketch.update_many(["a", "b"], [-3, 4])
    assert sketch.estimate() == 0
    with pytest.raises(OverflowError):
        sketch.update("c", 10**15)


def test_threads_and_merges_change_no_bit():
    whole, first, second = (CauchyL1(1500, seed=1) for _ in range(3))
    whole.update_many(range(4000))
    for key in range(40):
        first.update(key)
        first.estimate()
    second.update_many(range(40, 4000))
    first.merge(second)
    assert first.counters().tolist() == whole.counters().tolist()
