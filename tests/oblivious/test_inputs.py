import sys
import tracemalloc
from decimal import Decimal
from enum import IntEnum, StrEnum
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from oblivious import AMS

NUMBERS = [7, 0, 7, 120, 1]
WORDS = ["b", "", "é", "b", "a longer key than one word"]


def counters(keys, weights=None):
    sketch = AMS(64, rows=3, seed=1)
    sketch.update_many(keys, weights)
    return sketch.counters().tolist()


def counters_singly(keys, weights=None):
    sketch = AMS(64, rows=3, seed=1)
    for key, weight in zip(keys, weights or [1] * len(keys), strict=True):
        sketch.update(key, weight)
    return sketch.counters().tolist()


ANY_CONTAINER = [
    list,
    tuple,
    iter,
    np.array,
    lambda values: np.array(values, object),
    lambda values: np.repeat(values, 2)[::2],
    pd.Series,
    pd.Index,
    pd.array,
    pd.Categorical,
    lambda values: pd.Series(values, dtype=object, index=range(5, 0, -1)),
    lambda values: pd.Series(values, dtype="category"),
    pl.Series,
    lambda values: pl.Series(values, dtype=pl.Object),
    pa.array,
    lambda values: pa.array(values[:2] + values)[2:],
    lambda values: pa.array(values).dictionary_encode(),
    lambda values: pa.chunked_array([values[:2], values[2:]]),
]
NUMBER_CONTAINER = [
    *(lambda v, kind=kind: np.array(v, kind) for kind in ("i1", "u8", ">i4", "f2", "f4", "f8")),
    lambda values: [float(value) for value in values],
    lambda values: [Decimal(value) for value in values],
    lambda values: pd.Series(values, dtype="Int64"),
    lambda values: pl.Series(values, dtype=pl.Int128),
    lambda values: pa.array(values, pa.float32()),
    np.ma.array,
]
WORD_CONTAINER = [
    lambda values: np.array(values, np.dtypes.StringDType()),
    lambda values: pl.Series(values, dtype=pl.Categorical),
    lambda values: pa.array(values, pa.string_view()),
]


@pytest.mark.parametrize("container", ANY_CONTAINER + NUMBER_CONTAINER)
def test_numbers_in_any_container(container):
    assert counters(container(NUMBERS), container(NUMBERS)) == counters_singly(NUMBERS, NUMBERS)


@pytest.mark.parametrize("container", ANY_CONTAINER + WORD_CONTAINER)
def test_words_in_any_container(container):
    assert counters(container(WORDS)) == counters_singly(WORDS)


@pytest.mark.parametrize("container", [list, np.array, pd.Series, pl.Series, pa.array])
def test_bytes_and_large_integers_in_any_container(container):
    assert counters(container([b"a", b"bc"])) == counters_singly([b"a", b"bc"])
    assert counters(container(np.array([2**64 - 1, 3], "u8"))) == counters_singly([2**64 - 1, 3])
    assert counters(container([1e30, 3.0])) == counters_singly([int(1e30), 3])


def test_mixed_keys_are_not_coerced():
    mixed = [7, "7", b"7", 2**53 + 1, 2.0**53]
    for container in (list, pd.Series, lambda values: pd.Series(values, dtype="category")):
        assert counters(container(mixed)) == counters_singly(mixed)


@pytest.mark.parametrize(
    ("plain", "others"),
    [
        (7, [7.0, np.int32(7), np.float32(7), Fraction(7), Decimal(7), IntEnum("E", {"A": 7}).A]),
        (1, [True, np.True_]),
        (0, [-0.0]),
        ("a", [np.str_("a"), StrEnum("E", {"B": "a"}).B]),
        (b"a", [bytearray(b"a"), np.bytes_(b"a"), memoryview(b"a")]),
    ],
)
def test_equal_keys_are_one_key(plain, others):
    for other in others:
        assert counters([other]) == counters_singly([other]) == counters([plain])


@pytest.mark.parametrize("empty", [[], (), iter([]), np.array([]), pa.array([]), pl.Series([])])
def test_an_empty_batch(empty):
    assert not any(counters(empty))


@pytest.mark.parametrize(
    ("keys", "weights", "error", "message"),
    [
        (["a", None], None, ValueError, "position 1: a key is missing"),
        ([1, float("nan")], None, ValueError, "missing"),
        (np.array([1, np.nan]), None, ValueError, "missing"),
        (np.ma.array([1, 2], mask=[0, 1]), None, ValueError, "missing"),
        (pd.Series(["a", None]), None, ValueError, "missing"),
        (pd.Series([1, None], dtype="Int64"), None, ValueError, "missing"),
        (pd.Series(["a", None], dtype="category"), None, ValueError, "missing"),
        ([1, pd.NA], None, ValueError, "missing"),
        (pl.Series([1, None]), None, ValueError, "missing"),
        (pa.array(["a", None]), None, ValueError, "missing"),
        ([1.5, 1j], None, TypeError, "not complex"),
        (np.array([1.5, np.nan]), None, ValueError, "position 1: a key is missing"),
        ([1, [2, 3]], None, TypeError, "not list"),
        (np.array([1, "NaT"], "M8[ns]"), None, ValueError, "position 1: a key is missing"),
        (np.array([1, 2], "m8[Y]"), None, ValueError, "nanoseconds"),
        ("abc", None, TypeError, r"update\(\) takes"),
        (5, None, TypeError, r"update\(\) takes"),
        ({"a": 2}, None, TypeError, "mapping"),
        (np.ones((2, 2)), None, ValueError, "one column"),
        ([1], pd.DataFrame({"a": [1]}), ValueError, "one column"),
        (pd.DataFrame({"a": [1, 2, None], "b": ["x", None, "y"]}), None, ValueError, "position 1"),
        ([1], pd.Series(pd.to_timedelta([1])), TypeError, "weight must be an integer"),
        ([1, 2], [1, 0.5], ValueError, "position 1: a weight must be an integer"),
        ([1, 2], np.array([1, np.nan]), ValueError, "weight.*missing"),
        ([1, 2], [1, None], ValueError, "weight.*missing"),
        ([1, 2], [1, "1"], TypeError, "weight must be an integer"),
        ([1, 2], [1], ValueError, "differ in length: weights ends first, after 1"),
        (iter([1]), iter([1, 1]), ValueError, "differ in length: keys"),
        ([], [1], ValueError, "differ in length"),
        ([1, 2], [1, 2**63], OverflowError, "overflow"),
        ([1, 2], np.array([1, -(2**63)]), OverflowError, "overflow"),
        ([1, 2], np.array([1, 2**64 - 1], "u8"), OverflowError, "overflow"),
        ([1, 2, 3, 4], [2**62, -(2**62)] * 2, OverflowError, "overflow"),
    ],
)
def test_a_refused_batch_changes_nothing(keys, weights, error, message):
    sketch = AMS(64, rows=3, seed=1)
    sketch.update("kept")
    with pytest.raises(error, match=message):
        sketch.update_many(keys, weights)
    assert sketch.counters().tolist() == counters(["kept"])


@pytest.mark.parametrize(
    ("key", "weight", "error"),
    [
        (None, 1, ValueError),
        (float("nan"), 1, ValueError),
        ([1], 1, TypeError),
        (1, 0.5, ValueError),
        ("a", "1", TypeError),
        (1, 2**63, OverflowError),
        ("a", -(2**63), OverflowError),
    ],
)
def test_a_refused_update_changes_nothing(key, weight, error):
    sketch = AMS(8)
    with pytest.raises(error):
        sketch.update(key, weight)
    assert sketch.estimate() == 0


def test_a_long_iterator_is_all_or_nothing():
    def failing():
        yield from range(700_000)
        raise ConnectionError

    sketch = AMS(64, rows=3, seed=1)
    with pytest.raises(ConnectionError):
        sketch.update_many(failing())
    assert sketch.estimate() == 0
    assert counters(iter(range(700_000))) == counters(np.arange(700_000))


def test_an_iterator_is_not_held_in_memory():
    sketch = AMS(64)
    sketch.update_many(range(10**4))
    tracemalloc.start()
    sketch.update_many(0 for _ in range(2_000_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2_000_000


@pytest.mark.parametrize("key", [10**15, 10**30, "héllo", "\ud800", b"raw"])
def test_the_compiled_call_keeps_reference_counts(key):
    sketch = AMS(8)
    watched = key, type(key), True, False
    sketch.update(key)
    before = list(map(sys.getrefcount, watched))
    for _ in range(10_000):
        sketch.update(key)
    assert list(map(sys.getrefcount, watched)) == pytest.approx(before, abs=1000)
    assert sketch.estimate() == 10_001**2
