import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from oblivious import AMS, KMV
from tests import reference
from tests.support import FALSE_ALARM, keys


def plain_estimate(sketch, seen):
    secret = sketch._seed.own.expand(16)
    prints = {reference.fingerprint(sketch._seed.fingerprint, key) for key in seen}
    hashes = sorted(reference.siphash(secret, word.to_bytes(8, "little")) for word in prints)
    if len(hashes) < sketch.size:
        return len(hashes)
    return (sketch.size - 1) * 2**64 / (hashes[sketch.size - 1] + 1)


@given(st.lists(st.tuples(keys, st.integers(0, 3)), max_size=40), st.integers(2, 20))
@example([(key % 5000, key % 7) for key in range(9000)], 2500)
def test_the_kernel_equals_plain_python(stream, size):
    singly, batched = KMV(size, seed=1), KMV(size, seed=1)
    for key, weight in stream:
        singly.update(key, weight)
        singly.estimate()
    batched.update_many([key for key, _ in stream], [weight for _, weight in stream])
    expected = plain_estimate(singly, {key for key, weight in stream if weight})
    assert singly.estimate() == batched.estimate() == pytest.approx(expected, rel=1e-15)


def test_the_flights(tail_numbers):
    sketch = KMV.for_accuracy(0.2, beta=FALSE_ALARM, seed=1)
    sketch.update_many(tail_numbers.keys(), tail_numbers.values())
    assert sketch.size < 1000
    assert sketch.estimate() == pytest.approx(4044, rel=0.2)


@pytest.mark.parametrize("length", [10, 5000])
def test_a_merge_is_the_union(length):
    first, second, whole = (KMV(64, seed=1) for _ in range(3))
    first.update_many(range(length))
    second.update_many(range(length // 2, 2 * length))
    whole.update_many(range(2 * length))
    first.merge(second)
    assert first.estimate() == whole.estimate()
    for other, message in ((KMV(64, seed=2), "keys differ"), (AMS(64, seed=1), "shapes differ")):
        with pytest.raises(ValueError, match=message):
            first.merge(other)


def test_a_deletion_changes_nothing():
    sketch = KMV(64)
    for call in (lambda: sketch.update("a", -1), lambda: sketch.update_many([1, 2], [1, -1])):
        with pytest.raises(ValueError, match="deletion"):
            call()
    assert sketch.estimate() == 0
