"""A wrapper that starts exact is a table, and then the very wrapper that it would have been."""

import tracemalloc
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from datasketches import count_min_sketch, hll_sketch

from oblivious import AMS, KMV, CauchyL1, ExactF2, wrap
from oblivious.runtime import memory
from robustify import BudgetExhausted, KeyedDistinct, PlainSketch, RobustAdvice, lab, load, save
from robustify.advice import SQLiteLog
from robustify.cluster import update_from
from tests.robustify.integrity.test_foreign_copies import Stock
from tests.robustify.integrity.test_interruptions import check_each_moment, later_answers
from tests.support import WRAPPER_NAMES, wrapper

BASES = {
    "ams": lambda: AMS(32, rows=3),
    "separate": lambda: AMS(32, share_fingerprint=False),
    "kmv": lambda: KMV(64),
    "cauchy": lambda: CauchyL1(31),
    "adapter": lambda: wrap(AMS(32).spawn, statistic="f2"),
}
CASES = [(name, "ams") for name in WRAPPER_NAMES] + [
    ("interruptions", base) for base in BASES if base != "ams"
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answers(f2):
    found = []
    for step in range(6):
        f2.update(f"late {step}", 30)
        with suppress(BudgetExhausted):
            found.append(f2.estimate())
    return found, f2.budget, f2.total_weight, f2.guarantee


@pytest.mark.parametrize(("name", "base"), CASES)
def test_it_is_exact_and_then_as_if_it_had_never_been(name, base):
    first, usual = (wrapper(name, BASES[base](), start_exact=exact) for exact in (True, False))
    size = usual.nbytes
    for count in range(1, 41):
        for f2 in first, usual:
            f2.update(count)
        assert first.estimate() == count
    assert (first.budget, first.guarantee) == (usual.budget, usual.guarantee)
    assert first.copies == usual.copies
    for start in range(100, 100 + max(size // 10, 3000), 1000):
        for f2 in first, usual:
            f2.update_many(np.arange(start, start + 1000))
        assert first.nbytes <= size
    assert first.nbytes == usual.nbytes
    assert answers(first) == answers(usual)


@pytest.mark.parametrize("singly", [False, True])
def test_only_keys_that_are_there_take_room(singly):
    f2 = PlainSketch(AMS(64), alpha=0.2, start_exact=True)
    keys, weights = np.repeat(np.arange(5000), 2), np.tile([3, -3], 5000)
    for update in zip(keys.tolist(), weights.tolist(), strict=True) if singly else ():
        f2.update(*update)
    f2.update_many(keys, weights)
    f2.update("a", 2**40)
    assert (f2.estimate(), f2.budget.queries.spent) == (2**80, 0)


@pytest.mark.parametrize("keys", [50, 5000])
@pytest.mark.parametrize("base", ["ams", "separate"])
def test_a_checkpoint_on_either_side_of_the_handover(base, keys):
    options = {"copies": 3, "eta": 2, "bits_per_advice": 2**12, "alpha": 0.5, "seed": 1}
    f2 = RobustAdvice(BASES[base](), advice=SQLiteLog(""), start_exact=True, **options)
    f2.update_many(range(keys))
    save(f2, "state")
    twin = load("state")
    assert twin.nbytes == f2.nbytes
    for each in f2, twin:
        each.update_many(range(2500, 9000))
    assert answers(twin) == answers(f2)
    assert f2.budget.advice_bits.spent == 3 * 2**12 - (0 if base == "ams" else 2**11)


@pytest.mark.parametrize("base", ["ams", "separate"])
def test_the_handover_is_whole_wherever_it_is_cut_short(base):
    f2 = wrapper("plain", BASES[base](), start_exact=True)
    f2.update_many(range(40))
    none, whole = check_each_moment(f2, lambda each: each.update_many(range(600)), later_answers)
    assert (none[1].queries.spent, whole[1].queries.spent) == (0, 4)


def test_the_peak_is_twice_the_sketch():
    f2 = PlainSketch(AMS(2**20), alpha=0.2, start_exact=True)
    PlainSketch(AMS(8), alpha=0.2, start_exact=True).update_many(range(10**5))
    tracemalloc.start()
    for start in range(0, 600_000, 10_000):
        f2.update_many(np.arange(start, start + 10_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f2.estimate() == pytest.approx(600_000, rel=0.01)
    assert 1.9 * f2.nbytes < peak < 2 * f2.nbytes + 5 * 10**6


def test_the_handover_must_fit_in_memory(monkeypatch):
    base = AMS(10**5)
    monkeypatch.setattr(memory, "machine_memory", lambda: 10**6)
    assert PlainSketch(base, alpha=0.2).nbytes < 10**6
    with pytest.raises(MemoryError, match=r"handover.*start_exact=False"):
        PlainSketch(base, alpha=0.2, start_exact=True)


def test_windows():
    first, usual = (KeyedDistinct(KMV(64), alpha=0.5, start_exact=x, seed=1) for x in (True, False))
    for f0 in first, usual:
        f0.update_many(range(50))
        f0.clear()
    save(first, "state")
    first = load("state")
    assert (first.estimate(), first.budget.queries.spent) == (0, 0)
    for f0 in first, usual:
        f0.update_many(range(9000))
    assert answers(first) == answers(usual)


def test_the_limits_of_the_base_hold_from_the_start():
    narrow = PlainSketch(AMS(8, counter_bits=8), alpha=0.2, start_exact=True)
    with pytest.raises(OverflowError):
        narrow.update("a", 128)
    for base in KMV(8), KMV(8, share_fingerprint=False), wrap(hll_sketch(8)):
        with pytest.raises(ValueError, match="deletion"):
            PlainSketch(base, alpha=0.2, start_exact=True).update("a", -1)
    stock = PlainSketch(wrap(Stock, statistic="l1"), alpha=0.2, start_exact=True)
    with pytest.raises(ValueError, match="out of stock"):
        stock.update("a", -1)
    assert narrow.estimate() == stock.estimate() == 0
    with pytest.raises(TypeError, match="no point query"):
        narrow.estimate("a")


def test_a_statistic_that_is_not_known_cannot_be_counted():
    for base in wrap(count_min_sketch(2, 8)), lambda seed: ExactF2():
        with pytest.raises(ValueError, match="start_exact needs"):
            PlainSketch(base, alpha=0.2, start_exact=True)


def test_workers_and_the_lab_meet_the_sketch():
    pd.DataFrame({"key": range(90)}).to_parquet("data.parquet")
    first, usual = (wrapper("median", start_exact=exact) for exact in (True, False))
    for f2 in first, usual:
        f2.update("a", 9)
        update_from(f2, "data.parquet", key="key")
    assert answers(first) == answers(usual)

    def factory(seed):
        return PlainSketch(AMS(2), alpha=0.01, start_exact=True, seed=seed)

    def few_keys(briefing):
        yield [(key, key) for key in range(20)] + [lab.ASK]

    assert not lab.audit(factory, adversaries={"few keys": few_keys}, trials=3, seed=1).passed


def test_a_base_that_refuses_the_totals_is_given_weights_like_the_streams():
    class Capped(Stock):
        def update(self, key, weight):
            if weight > 255:
                raise ValueError("too heavy")
            super().update(key, weight)

    total = PlainSketch(wrap(Capped, statistic="l1", exact=True), alpha=0.2, start_exact=True)
    total.update_many(["a"] * 9, [200] * 8 + [7])
    total.update_many(range(1000))
    assert (total.estimate(), total.budget.queries.spent) == (2607, 1)
