"""A column gives what the list of its values gives, or the same error."""

import datetime as dt
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oblivious import AMS, ExactF0, L0Sampler
from robustify import coresets, sampling

SMALL = st.integers(0, 5)
LARGE = st.sampled_from([0, 1, 2**53, 2**53 + 1, 2**62 + 1])
FLOATS = st.sampled_from([0.0, -0.0, 1.0, 2.5, 2.0**60, float("nan"), float("inf")])
TEXT = st.sampled_from(["", "a", "1", "é", "a\0", "more than twelve bytes"])
BYTES = TEXT.map(str.encode)
MIXED = st.sampled_from(["a", b"a", 1, "1", 1.0, 2**100, 2**100 + 1, 2**64 - 1, -1])
DATES = SMALL.map(lambda day: dt.date(1970, 1, 1 + day))
TIMES = SMALL.map(lambda second: dt.datetime(1970, 1, 1, 0, 0, second))
SPANS = SMALL.map(lambda micro: dt.timedelta(microseconds=micro))
PAIRS = st.lists(SMALL, min_size=2, max_size=2)


def arrow(kind):
    return lambda values: pa.array(values, kind)


def through_pandas(kind):
    return lambda values: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values, kind)))


def pandas(dtype):
    return lambda values: pd.Series(values, dtype=dtype, index=range(len(values), 0, -1))


def polars(dtype):
    return lambda values: pl.Series(values, dtype=dtype)


def or_missing(values):
    return st.one_of(values, values, values, st.none())


ARROW_TYPES = [
    *((kind, SMALL) for kind in (pa.int8(), pa.uint64(), pa.timestamp("ns"), pa.time64("us"))),
    *((kind, TEXT) for kind in (pa.string(), pa.large_string(), pa.string_view())),
    *((kind, BYTES) for kind in (pa.binary(), pa.binary_view())),
    (pa.int64(), LARGE),
    (pa.float64(), FLOATS),
    (pa.bool_(), st.booleans()),
    (pa.decimal128(9, 2), SMALL.map(lambda number: Decimal(number) / 2)),
    (pa.date32(), DATES),
    (pa.duration("ns"), SMALL),
    (pa.timestamp("s", "Asia/Tokyo"), SMALL),
    (pa.date64(), DATES),
    (pa.list_(pa.int64()), PAIRS),
]


def dictionary(kind):
    def encode(values):
        return pa.DictionaryArray.from_arrays(list(range(len(values))), pa.array(values, kind))

    return encode


def extension(kind, storage):
    return lambda values: pa.ExtensionArray.from_storage(kind, pa.array(values, storage))


COLUMNS = {
    **{f"arrow {kind}": (arrow(kind), or_missing(values)) for kind, values in ARROW_TYPES},
    **{f"arrow dictionary of {k}": (dictionary(k), or_missing(v)) for k, v in ARROW_TYPES[3:11]},
    "arrow chunks": (lambda v: pa.chunked_array([v[:1], [], v[1:]], pa.string_view()), TEXT),
    "arrow slice": (lambda v: pa.array(["x", *v])[1:], TEXT),
    "arrow runs": (lambda v: pa.RunEndEncodedArray.from_arrays(range(1, len(v) + 1), v), LARGE),
    "arrow uuid": (extension(pa.uuid(), pa.binary(16)), SMALL.map(lambda n: UUID(int=n).bytes)),
    "arrow bool8": (extension(pa.bool8(), pa.int8()), SMALL),
    "arrow table": (lambda v: pa.table({"a": v, "b": [1.0] * len(v)}), LARGE),
    **{
        f"pandas {dtype}": (pandas(dtype), values)
        for dtype, values in [
            ("int64", LARGE),
            ("float32", FLOATS),
            ("Int64", or_missing(LARGE)),
            ("Float64", or_missing(FLOATS)),
            ("boolean", or_missing(st.booleans())),
            ("string[python]", or_missing(st.one_of(TEXT, st.just("\ud800")))),
            ("string[pyarrow]", or_missing(TEXT)),
            ("object", or_missing(MIXED)),
            ("category", or_missing(MIXED)),
            ("datetime64[ns]", TIMES),
            ("datetime64[ns, UTC]", TIMES),
            ("timedelta64[ns]", SPANS),
            ("period[M]", DATES),
            ("Sparse[int64]", LARGE),
        ]
    },
    **{f"pandas arrow {kind}": (through_pandas(kind), v) for kind, v in ARROW_TYPES[:5]},
    "pandas categories of text": (pd.Categorical, or_missing(TEXT)),
    "pandas categories of numbers": (pd.CategoricalIndex, or_missing(LARGE)),
    "pandas categories of periods": (lambda v: pd.Categorical(pd.PeriodIndex(v, freq="D")), DATES),
    "pandas intervals": (lambda v: pd.IntervalIndex.from_arrays(v, v), SMALL),
    "pandas lists": (pd.Series, PAIRS),
    "pandas table": (lambda v: pd.DataFrame({"a": v, "b": 1.0}), LARGE),
    "pandas table of times": (lambda v: pd.DataFrame({"a": v, "b": v}), SPANS),
    **{
        f"polars {dtype}": (polars(dtype), or_missing(values))
        for dtype, values in [
            (pl.Int64, LARGE),
            (pl.Int128, st.one_of(LARGE, st.just(2**100))),
            (pl.Float64, FLOATS),
            (pl.Boolean, st.booleans()),
            (pl.String, TEXT),
            (pl.Categorical, TEXT),
            (pl.Enum(["a", "b"]), st.sampled_from("ab")),
            (pl.Binary, BYTES),
            (pl.Object, MIXED),
            (pl.Date, DATES),
            (pl.Datetime("ns"), TIMES),
            (pl.Duration("ns"), SPANS),
            (pl.Decimal(9, 0), SMALL.map(Decimal)),
            (pl.Array(pl.Int64, 2), PAIRS),
        ]
    },
    "polars table": (lambda v: pl.DataFrame({"a": v, "b": [1.0] * len(v)}), LARGE),
    "polars table of text": (lambda v: pl.DataFrame({"a": v, "b": v[::-1]}), or_missing(TEXT)),
    "numpy uint64": (lambda v: np.array(v, ">u8"), st.one_of(LARGE, st.just(2**64 - 1))),
    "numpy float16": (lambda v: np.array(v, "f2"), SMALL),
    "numpy text": (np.array, TEXT),
    "numpy strings": (lambda v: np.array(v, np.dtypes.StringDType()), TEXT),
    "numpy bytes": (np.array, BYTES),
    "numpy objects": (lambda v: np.array(v, object), or_missing(MIXED)),
    "numpy view": (lambda v: np.repeat(v, 2)[::-2], FLOATS),
    "numpy times": (lambda v: np.array(v, "M8[ns]"), SMALL),
}


def listed(column):
    """By each library's own means."""
    if isinstance(column, pd.DataFrame):
        return list(column.itertuples(index=False, name=None))
    if isinstance(column, pa.Table):
        return [tuple(row.values()) for row in column.to_pylist()]
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        return list(column)
    names = "rows", "to_pylist", "to_list", "tolist"
    return next(getattr(column, name) for name in names if hasattr(column, name))()


def fed(make, read):
    def use(column):
        (made := make()).update_many(column)
        return read(made)

    return use


def as_weights(make, read):
    def use(column):
        (made := make()).update_many(range(1, len(column) + 1), column)
        return read(made)

    return use


def as_subset(column):
    values = sampling.SubsetFractions(0.5, subsets=9, seed=1)
    values.update_many([0, 1, 2**53, "a", b"a", "é", dt.date(1970, 1, 2)])
    return values.fraction(column)


def sample(sampler):
    return [tuple(x.tolist()) if isinstance(x, np.ndarray) else x for x in sampler.sample]


def held(coreset):
    return np.asarray(coreset.items).tolist(), coreset.weights.tolist()


FEW = {"alpha": 0.5, "seed": 1, "amplification": 9}
OF_KEYS = {
    "keys": fed(lambda: AMS(16, seed=1), lambda sketch: sketch.counters().tolist()),
    "exact keys": fed(ExactF0, lambda table: table._frequencies),
    "integer keys": fed(lambda: L0Sampler(repetitions=1, seed=1), L0Sampler.sample),
}
OF_ONE_COLUMN = {
    "weights": as_weights(lambda: AMS(16, seed=1), AMS.estimate),
    "a side": lambda column: coresets.CutSparsifier(6, **FEW).cut(column),
    "heavy hitters": fed(lambda: sampling.HeavyHitters(0.5, seed=1), sample),
}
USES = {
    "items": fed(lambda: sampling.Reservoir(2, seed=1), sample),
    "floats": fed(lambda: sampling.Reservoir(9, ranges=sampling.Prefixes()), sample),
    "integers": fed(lambda: sampling.Reservoir(9, ranges=sampling.Prefixes("int64")), sample),
    "points": fed(lambda: sampling.Reservoir(9, ranges=sampling.Boxes("int64", dim=2)), sample),
    "real weights": as_weights(lambda: sampling.WeightedReservoir(2, seed=1), sample),
    "subset": as_subset,
    "sums": fed(lambda: coresets.ImportanceSum(**FEW), held),
    "rows": fed(lambda: coresets.RowSampler(2, **FEW), held),
    "edges": fed(lambda: coresets.CutSparsifier(6, **FEW), lambda graph: graph.edges),
}


def outcome(use, column):
    try:
        return repr(use(column))
    except (TypeError, ValueError, OverflowError) as error:
        return type(error)


@pytest.mark.parametrize("name", COLUMNS)
@settings(max_examples=12)
@given(st.data())
def test_a_column_is_the_list_of_its_values(name, data):
    make, values = COLUMNS[name]
    column = make(data.draw(st.lists(values, min_size=1, max_size=4)))
    uses = USES | OF_KEYS | ({} if "table" in name else OF_ONE_COLUMN)
    for purpose, use in uses.items():
        assert outcome(use, column) == outcome(use, listed(column)), purpose


def test_periods_are_not_their_ordinals():
    distinct = ExactF0()
    months = pd.Series(pd.period_range("2020-01", periods=3, freq="M"))
    distinct.update_many(months)
    distinct.update_many([600, 601, 602])
    assert distinct.value == 6
    distinct.update_many(pa.array(months))
    assert [distinct.frequency(key) for key in (months[0], 600)] == [2, 1]


@pytest.mark.parametrize("keys", [["a", b"a"], [2**100, 2**100 + 1]])
def test_categories_stay_apart(keys):
    distinct = ExactF0()
    distinct.update_many(pd.Series(keys, dtype="category"))
    assert distinct.value == 2


def test_a_series_as_a_subset():
    destinations = sampling.SubsetFractions(alpha=0.1, subsets=9)
    destinations.update_many(["ORD", "ATL", "LEX", "ORD"])
    column = pd.Series(["ORD", "ATL"])
    with_a_gap = pd.Series(["ORD", None, "ATL"], dtype="string")
    for subset in column, column.to_frame(), column.to_frame().to_numpy(), with_a_gap:
        assert destinations.fraction(subset) == 0.75


def test_what_a_list_takes_as_an_integer_is_one_alone():
    distinct = ExactF0()
    distinct.update_many([np.array(7), 7])
    distinct.update_many([np.array(7), "a"])
    assert distinct.value == 2
