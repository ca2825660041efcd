from collections import Counter

from hypothesis import given

from oblivious import ExactF2
from tests.support import columns, streams


@given(streams)
def test_equals_the_definition(stream):
    frequencies = Counter()
    singly, batched = ExactF2(), ExactF2()
    batched.update_many(*columns(stream))
    for key, weight in stream:
        frequencies[key] += weight
        singly.update(key, weight)
    assert singly.value == batched.value == sum(count**2 for count in frequencies.values())
