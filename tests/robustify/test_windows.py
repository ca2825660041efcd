import pytest

from oblivious import AMS, KMV, CauchyL1, ExactF0, ExactF2, ExactL1
from robustify import BudgetExhausted, ExactCounting, KeyedDistinct, RobustAdvice, SketchSwitching
from robustify.advice import SQLiteLog
from tests.support import WRAPPER_NAMES, wrapper

BASES = {
    "f2": (AMS(1024, rows=3), ExactF2),
    "objects": (AMS(1024, rows=3).spawn, ExactF2),
    "separate": (AMS(1024, rows=3, share_fingerprint=False), ExactF2),
    "f0": (KMV(512), ExactF0),
    "l1": (CauchyL1(1501), ExactL1),
}


@pytest.mark.parametrize(
    ("name", "base"),
    [(name, base) for name in WRAPPER_NAMES for base in BASES if (name, base) != ("advice", "f0")],
)
def test_each_window_is_answered_alone_and_the_budget_stays_spent(name, base):
    prototype, truth = BASES[base][0], BASES[base][1]()
    robust = wrapper(name, prototype, max_queries=12)
    for window in range(1, 4):
        for step in range(3):
            for each in (robust, truth):
                each.update_many(range(step * 20 // window, 60 // window), None)
                each.update("single", window)
            assert robust.estimate() == pytest.approx(truth.value, rel=0.2)
        robust.clear()
        truth.clear()
        assert robust.estimate() == 0
    robust.clear()
    with pytest.raises(BudgetExhausted):
        robust.estimate()


@pytest.mark.parametrize("base", [AMS(8, counter_bits=12), KMV(8), CauchyL1(9, weight_bits=11)])
def test_a_window_has_the_same_keys_and_fresh_room(base):
    for estimator in (base.spawn(1), wrapper("plain", base), wrapper("plain", base.spawn)):
        answers = set()
        for _ in range(3):
            estimator.update_many(range(2000))
            answers.add(estimator.estimate())
            estimator.clear()
        assert len(answers) == 1


@pytest.mark.parametrize("cleared_after", range(1, 9))
def test_advice_rebuilds_only_the_current_window(cleared_after):
    with SQLiteLog(":memory:") as log:
        f2 = RobustAdvice(
            AMS(4), copies=3, alpha=0.2, eta=1, advice=log, bits_per_advice=256, seed=1
        )
        window = []
        for step in range(1, 16):
            f2.update(step, step)
            window.append(step)
            f2.estimate()
            if step == cleared_after:
                f2.update("before", 5)
                f2.clear()
                window = []
        epoch = f2.budget.epochs.spent
        fresh = [AMS(4, seed=seed) for seed in f2._keys(epoch).seeds(3)]
        for sketch in fresh:
            sketch.update_many(window, window)
        active = f2._bank.counters(3 * (epoch % 2), 3 * (epoch % 2) + 3)
        assert (epoch, active.tolist()) == (5, [sketch.counters().tolist() for sketch in fresh])


def test_a_ring_goes_round_in_every_window_and_counts_them():
    ring = SketchSwitching(
        AMS(4096, rows=61), copies=65, alpha=0.2, insert_only=True, max_queries=10**6, seed=1
    )
    first, truth = ring.guarantee, ExactF2()
    for _ in range(3):
        for step in range(90):
            for each in (ring, truth):
                each.update(step % 3, int(10 * 1.1**step))
            assert ring.estimate() == pytest.approx(truth.value, rel=0.2)
        truth.clear()
        ring.clear()
    assert ring.budget.switches.spent > 3 * 65
    assert ring.guarantee.beta > first.beta
    assert "4 window(s)" in ring.guarantee.assumptions[1]


def test_a_cleared_ring_is_certified_only_with_a_limit_on_queries():
    ring = SketchSwitching(AMS(2**15, rows=31), copies=65, alpha=0.2, insert_only=True, seed=1)
    assert ring.guarantee.certified
    ring.clear()
    assert "give max_queries" in ring.guarantee.reason


def test_keyed_distinct_has_a_new_hash_in_each_window():
    visitors, answers = KeyedDistinct(KMV(1500), alpha=0.2, max_queries=100, seed=1), set()
    for _ in range(3):
        visitors.update_many(range(20_000))
        answers.add(visitors.estimate())
        visitors.clear()
    assert list(answers) == [pytest.approx(20_000, rel=0.2)] * 3
    assert visitors.guarantee.certified
    with pytest.raises(TypeError, match="only for a KMV"):
        KeyedDistinct(AMS(8), alpha=0.2)


@pytest.mark.parametrize(("statistic", "truth"), [("f2", 20), ("f0", 2), ("l1", 6)])
def test_exact_counting_of_each_statistic(statistic, truth):
    table = ExactCounting(distinct_keys=2, statistic=statistic)
    for _ in range(2):
        table.update_many(["a", "b", "c", "b", "c"], [4, 3, 1, -5, -1])
        assert table.estimate() == truth
        table.update("d")
        table.clear()
