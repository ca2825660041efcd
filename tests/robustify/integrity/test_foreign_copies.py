"""Copies of other people's estimators are independent, and only the release rule reads them."""

import os
import random
import signal
from collections import Counter
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from oblivious import wrap
from robustify import OutOfBounds, PlainSketch, RobustAdvice, RobustInterruptions, RobustMedian
from robustify.cluster import update_from
from robustify.core.shard import Blank
from tests.support import ListSource, collecting, wrapper


class Noisy:
    """Twice the truth on a tenth of its coins, and otherwise a little off, by its keys."""

    nbytes = 8

    def __init__(self, coins):
        self.parts, self.keys, self.factor = {"coins": coins}, set(), 1.0

    def update(self, key):
        self.keys.add(key)
        self.factor = (2 if self.parts["coins"].random() < 0.1 else 1) + key % 100 / 1e4

    def estimate(self):
        return self.factor * len(self.keys)


@pytest.mark.parametrize("kind", [random.Random, np.random.default_rng, np.random.RandomState])
@pytest.mark.parametrize("as_factory", [False, True])
def test_copies_draw_their_own_coins(kind, as_factory):
    source = (lambda: Noisy(kind(7))) if as_factory else Noisy(kind(7))
    with pytest.raises(ValueError, match="same coins"):
        wrap(source, alpha=0.02, beta=0.1)
    base = wrap(source, statistic="f0")
    copies = [base.spawn(seed) for seed in (1, 2, 1)]
    first, second, first_again = (each.sketch.parts["coins"].random() for each in copies)
    assert first == first_again != second
    distinct = RobustMedian(base, copies=201, alpha=0.3, max_queries=30, seed=1)
    for count in range(1, 31):
        distinct.update(count)
        assert distinct.estimate() == pytest.approx(count, rel=0.3)


def test_a_generator_that_is_held_by_its_method():
    with pytest.raises(ValueError, match="same coins"):
        wrap(lambda: Noisy(SimpleNamespace(random=random.Random(5).random)), alpha=0.1, beta=0.1)


def test_a_generator_of_the_programs_own_is_not_seeded():
    shared, expected = random.Random(7), random.Random(7)
    wrap(lambda: Noisy(shared)).spawn(1)
    assert shared.random() in [expected.random() for _ in range(1000)]


class Shared:
    keys: ClassVar = set()

    def __init__(self, seed):
        self.factor = 1 + seed % 100 / 1e4

    def update(self, key, weight):
        self.keys.add(key)

    def estimate(self):
        return self.factor * len(self.keys)


@pytest.mark.parametrize("use", [wrap, lambda base: wrapper("interruptions", base)])
def test_copies_that_share_their_state_are_refused(use):
    Shared.keys.clear()
    with pytest.raises(ValueError, match="its own state"):
        use(Shared)


def test_a_prototype_that_is_not_empty_is_not_certified():
    def guarantee(prototype):
        base = wrap(prototype, update="add", estimate=len, statistic="f0", exact=True)
        return PlainSketch(base, alpha=0.1).guarantee

    assert guarantee(set()).certified
    with pytest.warns(UserWarning, match="in every copy"):
        assert "wrap an empty one" in guarantee({1, 2}).reason


class Linear:
    counter_bits = 64

    def __init__(self, salt=None):
        self.salt, self.cells = salt or random.getrandbits(60), np.zeros(64, np.int64)

    def update(self, key, weight):
        coins = random.Random(f"{self.salt} {key}")
        self.cells[coins.randrange(64)] += coins.choice([-1, 1]) * weight

    def estimate(self):
        return float(self.cells @ self.cells)

    def counters(self):
        return self.cells

    def add_counters(self, counters):
        self.cells += counters


class Greatest(Linear):
    def add_counters(self, counters):
        self.cells = np.maximum(self.cells, counters)


@pytest.mark.parametrize(
    ("base", "message"),
    [(wrap(lambda: Linear()), "from the seed"), (Greatest, "not linear")],
)
def test_counters_that_mean_nothing_elsewhere_are_never_added(base, message):
    pd.DataFrame({"key": ["a"] * 80}).to_parquet("data.parquet", row_group_size=10)
    f2 = PlainSketch(base, alpha=0.2)
    with pytest.raises(ValueError, match=message):
        update_from(f2, "data.parquet", key="key")
    assert f2.estimate() == 0
    with pytest.raises(ValueError, match=message):
        RobustAdvice(base, copies=3, alpha=0.2, eta=2, advice=ListSource())


def test_a_hash_that_differs_between_processes_is_noticed(monkeypatch):
    f2 = PlainSketch(lambda seed: Linear(seed + os.getpid()), alpha=0.2)
    blank = Blank.of(f2._recipe, f2._seeds(1))
    assert blank.bank().copies == 1
    monkeypatch.setattr(os, "getpid", lambda: 1)
    with pytest.raises(ValueError, match="on a worker"):
        blank.bank()


def flaky(method, share):
    class Flaky:
        def __init__(self, seed):
            self.total, self.unlucky = 0, random.Random(seed).random()

        def update(self, key, weight):
            if method == "update" and self.total == 2 and self.unlucky < share:
                raise KeyError(key)
            self.total += weight

        def estimate(self):
            if method == "estimate" and self.unlucky < share:
                raise KeyError
            return self.total * (1 + self.unlucky / 100)

    return Flaky


@pytest.mark.parametrize("method", ["update", "estimate"])
def test_a_copy_that_raises_is_one_bad_copy(method):
    for seed in range(20):
        total = RobustMedian(flaky(method, 0.1), copies=101, alpha=0.2, max_queries=5, seed=seed)
        for count in range(1, 6):
            total.update("a")
            assert total.estimate() == pytest.approx(count, rel=0.2)
        assert total.budget.queries.spent == 5


def test_where_the_bad_copy_answers_the_query_is_refused_and_spent():
    outcomes = Counter()
    for seed in range(40):
        total = PlainSketch(flaky("estimate", 0.7), alpha=0.2, seed=seed)
        try:
            outcomes[total.estimate()] += 1
        except OutOfBounds:
            outcomes["refused"] += 1
        assert total.budget.queries.spent == 1
    assert set(outcomes) == {0, "refused"}


def test_a_question_that_no_copy_can_answer_costs_nothing():
    base = wrap(dict, update=dict.__setitem__, estimate=dict.__getitem__)
    values = RobustInterruptions(base, interruptions=1, alpha=0.2)
    values.update("a", 5)
    with pytest.raises(KeyError):
        values.estimate("b")
    assert (values.budget.queries.spent, values.budget.switches.spent) == (0, 0)


def test_nbytes_tells_nothing_of_the_copies():
    def size(seed):
        base = wrap(list, update=lambda kept, key: kept.extend([0] * (key % 9)), estimate=len)
        f0 = RobustInterruptions(base, interruptions=1, alpha=0.2, seed=seed)
        empty = f0.nbytes
        f0.update_many(range(2000))
        f0.estimate()
        assert f0.nbytes > empty + 4 * 2000 * 8
        return f0.nbytes

    assert size(1) == size(2) == size(3)


@pytest.mark.parametrize(
    ("name", "options", "copies"),
    [
        ("plain", {}, 1),
        ("one_copy", {}, 60),
        ("interruptions", {}, 8),
        ("switching", {"insert_only": True}, 60),
    ],
)
def test_beta_counts_the_collisions_of_each_copys_hash(name, options, copies):
    base = wrap(set, update="add", estimate=len, statistic="f0", exact=True)
    guarantee = wrapper(name, base, distinct_keys=10**8, beta=0.05, **options).guarantee
    assert guarantee.beta == pytest.approx(copies * 1e16 / 2**64)
    assert "at most 100,000,000 distinct keys are ever seen" in guarantee.assumptions
    assert "fewer distinct_keys" in wrapper(name, base, distinct_keys=10**10).guarantee.reason


class Stock:
    exact = True

    def __init__(self, seed):
        self.counts = Counter()

    def update(self, key, weight):
        if self.counts[key] + weight < 0:
            raise ValueError("out of stock")
        self.counts[key] += weight

    def estimate(self):
        return self.counts.total()


def test_a_refused_batch_leaves_no_trace_in_what_is_refused_later():
    stock = PlainSketch(Stock, alpha=0.1)
    stock.update("a", 5)
    with pytest.raises(ValueError, match="out of stock"):
        stock.update_many(["a", "b", "z"], [-5, 5, -1])
    stock.update("a", -1)
    with pytest.raises(ValueError, match="out of stock"):
        stock.update("b", -1)
    assert stock.estimate() == 4


def test_a_shadow_copy_that_raises_is_one_bad_copy():
    class Brittle(Linear):
        def update(self, key, weight):
            if key == "odd" and self.salt % 20 == 0:
                raise MemoryError
            super().update(key, weight)

    options = {"copies": 101, "eta": 1, "bits_per_advice": 2**30, "seed": 1}
    f2 = RobustAdvice(Brittle, alpha=0.2, advice=ListSource(), **options)
    for count in range(1, 5):
        f2.update("odd")
        assert f2.estimate() == pytest.approx(count**2, rel=0.2)


def test_a_handlers_own_exception_is_not_blamed_on_a_copy():
    class Late(Exception):
        pass

    def handler(number, frame):
        del number, frame
        raise Late

    total = PlainSketch(collecting(Stock, made := []), alpha=0.1)
    made[1].estimate = lambda: signal.raise_signal(signal.SIGUSR1)
    previous = signal.signal(signal.SIGUSR1, handler)
    try:
        with pytest.raises(Late):
            total.estimate()
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert total.budget.queries.spent == 0
