import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from oblivious import AMS
from oblivious.ams import _bank as ams_bank
from robustify import BudgetExhausted
from robustify.io.flights import flights_column
from tests.support import WRAPPER_NAMES, wrapper

pytestmark = pytest.mark.parametrize("name", WRAPPER_NAMES)


def answers(f2, *, singly=False):
    rng, result = np.random.default_rng(0), []
    for size in (1, 5, 200, 3, 1500, 1, 1, 40, 700, 2):
        keys, weights = rng.integers(50, size=size), rng.integers(-1, 4, size=size)
        if singly:
            for key, weight in zip(keys, weights, strict=True):
                f2.update(key, weight)
        else:
            f2.update_many(keys, weights)
        result.append(f2.estimate())
    return result


@pytest.fixture(scope="module")
def tail_numbers():
    return flights_column("tailnum")


def test_the_flights(name, tail_numbers):
    f2 = wrapper(name, AMS(width=4096, rows=5))
    f2.update_many(tail_numbers)
    assert f2.estimate() == pytest.approx(63_032_928, rel=0.2)


def test_batches_equal_single_updates(name):
    assert answers(wrapper(name)) == answers(wrapper(name), singly=True)


def test_both_banks_give_the_same_answers(name):
    factory = lambda seed: AMS(width=1024, rows=3, seed=seed)  # noqa: E731
    assert answers(wrapper(name)) == answers(wrapper(name, factory))


@pytest.mark.parametrize("singly", [False, True])
def test_separate_fingerprints_give_the_answers_of_separate_sketches(name, singly):
    base = AMS(width=1024, rows=3, share_fingerprint=False)
    assert answers(wrapper(name, base), singly=singly) == answers(wrapper(name, base.spawn))


def test_the_seed_decides_the_keys(name):
    def keys(seed):
        return wrapper(name, AMS(8, seed=1), seed=seed)._bank._keys.tolist()

    assert keys(1) == keys(1) != keys(2)
    assert keys(None) != keys(None)
    assert len(set(map(tuple, keys(1)))) == len(keys(1))


def test_the_prototype_is_left_alone(name):
    base = AMS(width=1024, rows=3)
    base.update("its own", 5)
    assert answers(wrapper(name, base)) == answers(wrapper(name))
    assert base.estimate() == 25


def test_asking_again_is_free_until_an_update(name):
    f2 = wrapper(name)
    f2.update_many(range(500))
    first, budget = f2.estimate(), f2.budget
    assert [f2.estimate() for _ in range(100)] == [first] * 100
    assert f2.budget == budget
    f2.update("a", 0)
    f2.estimate()
    assert (f2.budget.queries.spent, f2.budget.queries.left) == (2, 58)


def test_a_spent_budget_refuses_queries_but_not_updates(name):
    f2 = wrapper(name, max_queries=2)
    for _ in range(2):
        f2.update("a")
        last = f2.estimate()
    assert f2.budget.exhausted
    assert f2.estimate() == last
    f2.update("a")
    f2.update_many(["a"])
    with pytest.raises(BudgetExhausted, match="max_queries"):
        f2.estimate()


def test_bad_input_changes_nothing(name):
    f2, untouched = wrapper(name), wrapper(name)
    assert f2.estimate() == untouched.estimate() == 0
    for arguments in (([1, None],), ([1, 2], [1]), ([1], [0.5]), ([1, 2], [2**62, 2**62])):
        with pytest.raises((ValueError, OverflowError)):
            f2.update_many(*arguments)
    for arguments in ((None,), ("a", 0.5), ("a", 2**63)):
        with pytest.raises((ValueError, OverflowError)):
            f2.update(*arguments)
    f2.estimate()
    assert f2.budget == untouched.budget
    assert answers(f2) == answers(untouched)


def test_large_weights_leave_no_trace(name):
    f2 = wrapper(name)
    f2.update("small", 3)
    before = f2.estimate()
    if name == "noisy_mean":  # Each of its answers has fresh noise.
        before = pytest.approx(9, rel=0.2)
    for weight, expected in ((1e15, pytest.approx(2e30, rel=0.2)), (-1e15, before)):
        f2.update_many(["a", "b"], [weight, weight])
        assert f2.estimate() == expected
    f2.update("small", -3)
    assert f2.estimate() == 0


def test_nbytes_counts_every_copy(name):
    f2 = wrapper(name)
    counters = 8 * 1024 * 3 * f2.copies * (3 if name == "advice" else 1)
    assert counters < f2.nbytes < 1.2 * counters + 10_000


def test_threads_lose_no_update(name):
    f2 = wrapper(name)

    def work(_):
        for _ in range(2000):
            f2.update("a")
        f2.update_many(["a"] * 8000)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    f2.update("a", -40_000)
    assert f2.estimate() == 0


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_duplicate_goes_on_alike(name, duplicate):
    f2 = wrapper(name)
    answers(f2)
    assert answers(duplicate(f2)) == answers(f2)


def test_no_old_answer_after_an_interrupted_batch(name, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    f2 = wrapper(name)
    f2.estimate()
    with monkeypatch.context() as patch:
        patch.setattr(ams_bank, "adding_batch", interrupted)
        with pytest.raises(KeyboardInterrupt):
            f2.update_many(range(10_000))
    assert f2.estimate() == pytest.approx(10_000, rel=0.2)


def test_the_repr_does_not_depend_on_secrets_or_data(name):
    first, second = wrapper(name, seed=1), wrapper(name, seed=2)
    second.update("a", 5)
    assert repr(first) == repr(second)
    assert repr(first.guarantee) == repr(second.guarantee)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 0},
        {"alpha": 1},
        {"alpha": 1e-17},
        {"alpha": "0.1"},
        {"beta": 0},
        {"max_queries": 0},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(name, options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        wrapper(name, **options)
