import copy
import pickle
import subprocess
import sys

import datasketch
import datasketches
import pytest
from river import sketch as river

from oblivious import LinearState, check_estimator, wrap
from robustify import RobustAdvice, RobustInterruptions
from robustify.io.flights import flights_column
from tests.support import WRAPPER_NAMES, ListSource, wrapper

DISTINCT = {
    "hll": lambda: datasketches.hll_sketch(12),
    "cpc": lambda: datasketches.cpc_sketch(11),
    "theta": lambda: datasketches.update_theta_sketch(11),
    "hyperloglog": lambda: datasketch.HyperLogLog(p=12),
    "hyperloglog++": lambda: datasketch.HyperLogLogPlusPlus(p=12),
    "nunique": lambda: river.NUnique(error_rate=0.02),
}
FREQUENCY = {
    "count-min": lambda: datasketches.count_min_sketch(3, 1000),
    "counter": lambda: river.Counter(epsilon=0.003, delta=0.05),
}
ALL = {**DISTINCT, **FREQUENCY}


@pytest.mark.parametrize("library", ALL)
def test_it_conforms(library):
    results = check_estimator(wrap(ALL[library]()))
    linearity = results.pop("claimed linearity holds")
    assert set(results.values()) == {"passed"}
    assert (linearity == "passed") == (library in FREQUENCY)


@pytest.mark.parametrize("name", [name for name in WRAPPER_NAMES if name != "advice"])
@pytest.mark.parametrize("library", DISTINCT)
def test_distinct_tail_numbers_under_every_wrapper(library, name, tail_numbers):
    visitors = wrapper(name, wrap(DISTINCT[library]()), max_queries=4)
    keys, counts = list(tail_numbers), list(tail_numbers.values())
    for start in range(0, 4044, 1011):
        visitors.update_many(keys[start : start + 1011], counts[start : start + 1011])
        assert visitors.estimate() == pytest.approx(start + 1011, rel=0.2)


@pytest.fixture(scope="module")
def destinations():
    counts = flights_column("dest").value_counts().to_pylist()
    return {count["values"]: count["counts"] for count in counts}


@pytest.mark.parametrize("name", ["plain", "one_copy", "interruptions", "median", "advice"])
@pytest.mark.parametrize("library", FREQUENCY)
def test_flights_to_an_airport_under_every_wrapper(library, name, destinations):
    flights = wrapper(name, wrap(FREQUENCY[library]()))
    for times in range(1, 5):
        flights.update_many(destinations.keys(), destinations.values())
        for airport in ("ATL", "ORD", "SFO", "SEA"):
            expected = times * destinations[airport]
            assert flights.estimate(airport) == pytest.approx(expected, rel=0.2)
    assert name != "advice" or flights.budget.epochs.spent


def test_the_flights_row_by_row():
    planes = RobustInterruptions(wrap(DISTINCT["hll"]), interruptions=1, alpha=0.1, seed=1)
    planes.update_many(flights_column("tailnum"))
    assert planes.estimate() == pytest.approx(4044, rel=0.1)


def test_chosen_keys_fool_the_bare_hll_and_not_the_wrapped_one():
    # The hash is public, so a sketch at home shows which keys raise the estimate.
    home, chosen, before = datasketches.hll_sketch(12), [], 0.0
    for key in range(500_000):
        home.update(key)
        if (now := home.get_estimate()) > before:
            chosen.append(key)
            before = now
    bare = datasketches.hll_sketch(12)
    for key in chosen:
        bare.update(key)
    assert bare.get_estimate() > 20 * len(chosen)

    base = wrap(datasketches.hll_sketch(12), seed=1)
    for protected in (base, RobustInterruptions(base, interruptions=1, alpha=0.1, seed=1)):
        protected.update_many(chosen)
        assert protected.estimate() == pytest.approx(len(chosen), rel=0.1)


@pytest.mark.parametrize("library", DISTINCT)
def test_keys_and_weights_of_a_distinct_count(library):
    visitors = wrap(DISTINCT[library](), seed=1)
    visitors.update_many([7, 7.0, "7", b"7", "", 2**80, "absent"], [1, 1, 1, 5, 10**15, 1, 0])
    with pytest.raises(ValueError, match="deletion"):
        visitors.update_many(["new", 7], [1, -1])
    assert visitors.estimate() == pytest.approx(5, abs=0.1)
    with pytest.raises(TypeError, match="no point query"):
        visitors.estimate(7)
    with pytest.raises(TypeError, match="linear"):
        RobustAdvice(visitors, copies=3, alpha=0.2, eta=1, advice=ListSource())


@pytest.mark.parametrize("library", FREQUENCY)
def test_deletions_and_overflow_of_a_frequency_count(library):
    counts = wrap(FREQUENCY[library](), seed=1)
    counts.update_many(["a", "b", "a"], [5, 2, -1])
    with pytest.raises(OverflowError):
        counts.update("a", counts.weight_limit - 7)
    counts.update("b", counts.weight_limit - 8)
    assert (counts.estimate("a"), counts.estimate("b")) == (4, counts.weight_limit - 6)
    assert isinstance(counts, LinearState)
    with pytest.raises(TypeError, match=r"estimate\(key\)"):
        counts.estimate()


@pytest.mark.parametrize("library", ALL)
def test_only_the_size_of_the_prototype_is_taken(library):
    prototype = ALL[library]()
    prototype.update(b"a" if library.startswith("hyper") else "a")
    assert wrap(prototype).estimate(*["a"] * (library in FREQUENCY)) == 0


def test_a_theta_sketch_keeps_its_parameters():
    adapter = wrap(datasketches.update_theta_sketch(9, 0.25))
    assert repr(adapter) == "wrap(Theta(lg_k=9, p=0.25))"
    with pytest.raises(TypeError, match="cannot restore a Theta"):
        pickle.dumps(adapter)


@pytest.mark.parametrize("library", [n for n in ALL if n != "theta"])
def test_a_duplicate_goes_on_alike(library):
    first, question = wrap(ALL[library](), seed=1), [5] * (library in FREQUENCY)
    first.update_many(range(6000))
    others = [pickle.loads(pickle.dumps(first)), copy.deepcopy(first)]
    for each in (first, *others):
        each.update_many(range(3000, 9000))
    assert [other.estimate(*question) for other in others] == [first.estimate(*question)] * 2


def test_windows_under_one_key_merge_in_the_library():
    visitors, union = wrap(DISTINCT["hll"](), seed=1), datasketches.hll_union(12)
    for start in (0, 5000):
        visitors.clear()
        visitors.update_many(range(start, start + 10_000))
        union.update(visitors.sketch)
    assert visitors.estimate() == pytest.approx(10_000, rel=0.1)
    assert union.get_estimate() == pytest.approx(15_000, rel=0.1)


def test_a_bare_sketch_is_pointed_to_wrap():
    for base in (DISTINCT["hll"](), lambda seed: DISTINCT["hll"]()):
        with pytest.raises(TypeError, match=r"oblivious\.wrap"):
            RobustInterruptions(base, interruptions=1, alpha=0.2)


def test_the_libraries_are_not_imported_until_used():
    code = "import oblivious, sys; print({'river', 'datasketch', 'datasketches'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
