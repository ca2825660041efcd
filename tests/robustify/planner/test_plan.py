import itertools
import math
import tracemalloc

import pytest

from oblivious import AMS
from oblivious.runtime import memory as _memory
from proofs import ams, median
from robustify import RobustMedian, plan
from robustify.core.request import Request
from robustify.core.sizing import Sizing, best_of
from robustify.planner.sweeps import sweep
from robustify.privacy.grid import Grid
from tests.support import ListSource

EVERY_LIMIT = {"interruptions": 0, "flips": 5, "insert_only": True, "eta": 3}


@pytest.mark.parametrize(
    ("limits", "method", "megabytes"),
    [
        ({"queries": 10**4, "interruptions": 8}, "chained", 2.1),
        ({"queries": 100}, "rounded", 0.45),
        ({"queries": 10**3}, "rounded", 3.6),
        ({"queries": 10**4}, "noisy-mean", 26),
        ({"queries": 10**6}, "noisy-mean", 350),
        ({"queries": 10**4, "flips": 100}, "rounded", 12),
        ({"queries": 10**9, "insert_only": True}, "switching", 8.5),
        ({"queries": 10**4}, "median", 40),
    ],
)
def test_what_a_certificate_costs(limits, method, megabytes):
    result = plan("f2", alpha=0.2, beta=0.01, **limits)
    row = result[method]
    assert row is result.best or method == "median"
    assert "counter_bits" not in row.base  # So they have 64.
    small, filled = row.build(seed=1), row.build(seed=1, start_exact=False)
    for f2 in small, filled:
        f2.update_many(range(500))
        assert f2.guarantee.certified
    assert filled.estimate() == pytest.approx(500, rel=0.2)
    assert filled.nbytes == row.nbytes <= megabytes * 10**6
    assert (small.estimate(), small.budget.queries.spent) == (500, 0)
    assert small.nbytes <= 150_000


def test_the_planner_gives_up_a_tenth_of_the_bytes_for_time():
    designs = [AMS(width, rows=rows).tail for width, rows in ((100, 100), (225, 50), (490, 25))]
    assert best_of(Sizing(design, 10) for design in designs).design is designs[1]


@pytest.mark.parametrize(
    "target",
    [
        {"alpha": 0.5, "queries": 1, **EVERY_LIMIT},
        {"alpha": 0.6, "queries": 200, "beta": 0.3, **EVERY_LIMIT},
        {"alpha": 0.7, "queries": 300, "insert_only": True, "counter_bits": 12},
        {"alpha": 0.5, "queries": 60, "flips": 3, "flip_factor": 1.2, "interruptions": 100},
        {"alpha": 0.5, "queries": 500, "eta": 2, "bits_per_advice": 10**7},
        {"alpha": 0.5, "queries": 20, "eta": 1, "bits_per_advice": 1},
        {"alpha": 0.8, "queries": 20, "beta": 1e-9, **EVERY_LIMIT},
        {"alpha": 0.8, "queries": 20, "distinct_keys": 10**12, **EVERY_LIMIT},
        {"alpha": 0.2, "queries": 50, "distinct_keys": 4044, "interruptions": 2},
    ],
    ids=str,
)
def test_each_row_builds_what_it_promises(target):
    check_rows("f2", target, truth=2500)


@pytest.mark.parametrize(
    ("statistic", "truth", "limits"),
    [
        ("f0", 2, {}),
        ("distinct", 2, {"distinct_keys": 10**12}),
        ("l1", 70, {}),
        ("l1", 70, {"counter_bits": 20, "insert_only": True}),
    ],
)
def test_rows_for_the_other_statistics(statistic, truth, limits):
    check_rows(statistic, {"alpha": 0.6, "queries": 100, **EVERY_LIMIT, **limits}, truth=truth)


def test_a_distinct_count_needs_one_copy_and_takes_no_advice():
    result = plan("f0", alpha=0.1, queries=10**6, eta=10)
    assert (result.best.method, result.best.copies) == ("keyed", 1)
    assert any("advice" in note and "not linear" in note for note in result.notes)


def check_rows(statistic, target, *, truth):
    result = plan(statistic, **target)
    rows = [row for row in result if row.nbytes < 10**9]
    assert len(rows) >= len(result) - 1
    for row in rows:
        f2 = row.build(seed=1, start_exact=False)
        assert f2.guarantee.certified, (row, f2.guarantee.reason)
        assert f2.guarantee.beta <= target.get("beta", 0.01)
        assert f2.guarantee.alpha == target["alpha"]
        assert (f2.nbytes, f2.copies) == (row.nbytes, row.copies)
        f2.update_many(["a", "b"], [30, 40])
        assert f2.estimate() == pytest.approx(truth, rel=target["alpha"])


@pytest.mark.parametrize(
    ("limits", "added"),
    [
        ({}, set()),
        ({"interruptions": 0}, {"interruptions", "chained", "plain"}),
        ({"interruptions": 3}, {"interruptions", "chained"}),
        ({"flips": 3}, {"switching", "sparse-vector"}),
        ({"insert_only": True}, {"switching", "sparse-vector"}),
        ({"eta": 3}, {"advice"}),
    ],
)
def test_only_the_methods_that_fit_the_adversary_are_offered(limits, added):
    result = plan("f2", alpha=0.2, queries=1000, **limits)
    assert {row.method for row in result} == {
        "one-copy",
        "rounded",
        "noisy-mean",
        "median",
        "exact",
    } | added
    assert [row.nbytes for row in result] == sorted(row.nbytes for row in result)
    assert result.best is result[0]
    assert result.best.method != "exact"


def test_exact_counting_is_best_exactly_below_its_number_of_keys():
    target = {"alpha": 0.2, "queries": 1000, "interruptions": 2}
    even = plan("f2", **target)["exact"].smaller_below
    assert plan("f2", distinct_keys=even - 1, **target).best.method == "exact"
    assert plan("f2", distinct_keys=even, **target).best.method == "chained"


def test_overhead_is_over_a_sketch_for_a_fixed_stream():
    row = plan("f2", alpha=0.2, queries=1000, interruptions=2).best
    oblivious = AMS.for_accuracy(0.2, beta=0.01 / 1000, combine="catoni")
    assert row.overhead == pytest.approx(row.nbytes / oblivious.nbytes, rel=0.05)


def test_a_row_prints_the_call_that_builds_it():
    row = plan("f2", alpha=0.5, queries=30)["median"]
    built = eval(str(row), {"AMS": AMS, "RobustMedian": RobustMedian})
    assert (built.nbytes, built.guarantee) == (row.build().nbytes, row.build().guarantee)


@pytest.mark.parametrize("queries", [5, 10_000])
def test_no_shape_from_another_search_gives_a_much_smaller_median(queries):
    grid, sizes = Grid(0.2, (1, 2.0**126), 1.004), []
    for width, rows in itertools.product((250, 330, 420, 600, 900), (1, 5, 25, 75, 125, 201)):
        chance = ams.failure(width=width, rows=rows, alpha=grid.accuracy)
        copies = median.copies(queries=queries, beta=0.01, copy_failure=chance, grid_size=grid.size)
        sizes.append(copies * rows * (8 * width + 64))
    assert plan("f2", alpha=0.2, queries=queries)["median"].nbytes <= 1.05 * min(sizes)


def test_the_sparse_vector_grows_as_the_root_of_the_flips_and_not_with_the_queries():
    def size(flips, queries):
        return plan("f2", alpha=0.2, queries=queries, flips=flips)["sparse-vector"].nbytes

    assert size(10**5, 10**6) / size(10**3, 10**6) == pytest.approx(10, rel=0.25)
    assert size(10**3, 10**8) / size(10**3, 10**6) < 1.4


def test_planning_allocates_no_sketch():
    plan("f2", alpha=0.2, queries=2)
    tracemalloc.start()
    result = plan("f2", alpha=0.01, queries=10**4, interruptions=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 10 * peak < result["one-copy"].nbytes / 10**4


def test_what_cannot_fit_is_refused_with_a_cheaper_option(monkeypatch):
    monkeypatch.setattr(_memory, "machine_memory", lambda: 10**8)
    result = plan("f2", alpha=0.2, queries=10_000, interruptions=8)
    with pytest.raises(MemoryError, match=r"221 MB.*100 MB.*chained method takes 1\.8\d MB"):
        result["one-copy"].build()
    with pytest.raises(MemoryError, match=r"at alpha=0\.5, the noisy-mean method takes"):
        plan("f2", alpha=0.2, queries=10**6).best.build()


def test_advice_goes_to_the_callers_source():
    result, source = plan("f2", alpha=0.5, queries=10, eta=1), ListSource()
    f2 = result["advice"].build(advice=source)
    f2.update("a")
    f2.flush()
    assert source.stream == [("a", 1)]
    with pytest.raises(TypeError, match="only the advice method"):
        result["median"].build(advice=source)


@pytest.mark.parametrize(
    "options",
    [
        {"statistic": "f7"},
        {"alpha": 0},
        {"alpha": 1e-9},
        {"beta": 1},
        {"beta": 1e-300},
        {"queries": 0},
        {"queries": 1.5},
        {"interruptions": -1},
        {"flips": -1},
        {"flip_factor": 1.2},
        {"eta": 0},
        {"bits_per_advice": 8},
        {"distinct_keys": 0},
    ],
    ids=str,
)
def test_an_impossible_target_is_an_error_that_names_it(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        plan(**{"statistic": "f2", "alpha": 0.2, "queries": 10, **options})


def test_a_method_that_cannot_be_certified_is_noted():
    result = plan("f2", alpha=0.2, beta=1e-9, queries=10**4)
    assert "median" not in {row.method for row in result}
    assert any(note.startswith("median cannot be certified") for note in result.notes)


def test_a_crossover_is_where_the_best_method_changes():
    unstated = dict.fromkeys(("flips", "eta", "distinct_keys", "flip_factor", "bits_per_advice"))
    target = {"alpha": 0.2, "beta": 0.01, "queries": 500, **unstated}
    request = Request(statistic="f2", interruptions=1, insert_only=False, counter_bits=64, **target)
    (crossover,) = sweep(request, "interruptions").crossovers
    before = math.floor(crossover.at / 1.01)
    assert plan("f2", interruptions=before, **target).best.method == crossover.before
    assert plan("f2", interruptions=crossover.at, **target).best.method == crossover.after
    assert (crossover.before, crossover.after) == ("chained", "rounded")
