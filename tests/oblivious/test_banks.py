import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oblivious import AMS, KMV, CauchyL1, ExactF2
from oblivious.banks.making import make_bank
from oblivious.runtime.secret import Keyring, Secret
from tests.support import collecting

KEYRING = Keyring.from_secret(Secret.from_seed(1))
BASE = AMS(8, rows=3)


class Recorder:
    exact = True

    def __init__(self, seed):
        self.seen = []

    def update(self, key, weight):
        if key == "forbidden":
            raise KeyError(key)
        self.seen.append((key, weight))

    def estimate(self):
        return 1 / len(self.seen)


steps = st.tuples(
    st.sampled_from(
        ["update", "batch", "read", "read", "reread", "retire", "restart", "add", "clear"]
    ),
    st.integers(0, 5),
    st.sampled_from([1, 2, 3, 70, 300, 600]),
)


@pytest.mark.parametrize(
    ("base", "as_objects"),
    [(BASE, False), (BASE, True), (CauchyL1(24), False), (KMV(24), False)],
    ids=str,
)
@given(st.lists(steps, min_size=10, max_size=40))
def test_a_bank_equals_separate_sketches_fed_at_once(base, as_objects, script):
    bank = make_bank(base.spawn if as_objects else base, KEYRING.seeds(6))
    model = [base.spawn(seed) for seed in KEYRING.seeds(6)]
    retired, start, stop = 0, 0, 1
    for number, (action, copy, size) in enumerate([*script, ("read", 0, 600)]):
        copy, keys = max(copy, retired), [number + i % 280 for i in range(size)]
        if action == "update":
            for key in keys:
                bank.update(key, 1)
        if action == "batch":
            bank.update_many(keys)
        if action in ("update", "batch"):
            for sketch in model:
                sketch.update_many(keys)
        if action == "read":
            start, stop = copy, min(copy + size, 6)
        if action in ("read", "reread") and start >= retired:
            assert bank.estimates(start, stop).tolist() == [s.estimate() for s in model[start:stop]]
        if action == "retire" and retired < 5:
            bank.retire(retired := retired + 1)
        if action == "restart":
            seeds = KEYRING.branch("again", number).seeds(1)
            bank.run(bank.restarting(copy, seeds))
            model[copy] = base.spawn(seeds[0])
        if action == "clear":
            bank.clear()
            model = [base.spawn(sketch._seed) for sketch in model]
        if action == "add" and bank.counter_bits:
            bank.run(bank.adding(copy, np.arange(24).reshape(1, 24)))
            model[copy].add_counters(np.arange(24))
    states = [sketch._bank.counters(0, 1)[0].tolist() for sketch in model[retired:]]
    assert bank.counters(retired, 6).tolist() == states


def test_objects_get_the_original_sequence_and_only_when_read():
    made = []
    bank = make_bank(collecting(Recorder, made), KEYRING.seeds(2))
    bank.update("b", 2)
    bank.update_many(np.array([3, 1, 3]), [1, 0, -1])
    bank.estimates(0, 1)
    assert made[1].seen == [("b", 2), (3, 1), (1, 0), (3, -1)]
    assert made[2].seen == []


def test_what_the_base_rejects_reaches_no_copy():
    made = []
    bank = make_bank(collecting(Recorder, made), KEYRING.seeds(2))
    with pytest.raises(KeyError):
        bank.update_many(["a", "forbidden"])
    with pytest.raises(KeyError):
        bank.update("forbidden", 1)
    bank.update("b", 1)
    bank.estimates(0, 2)
    assert made[1].seen == made[2].seen == [("b", 1)]


def test_an_error_in_every_estimate_is_raised_and_harmless():
    bank = make_bank(Recorder, KEYRING.seeds(2))
    with pytest.raises(ZeroDivisionError):
        bank.estimates(0, 2)
    bank.update("a", 1)
    assert bank.estimates(0, 2).tolist() == [1, 1]


def test_an_error_in_one_estimate_is_left_to_the_release_rule():
    made = []
    bank = make_bank(collecting(Recorder, made), KEYRING.seeds(2))
    bank.update("a", 1)
    made[1].estimate = lambda: 1 / 0
    assert np.isnan(bank.estimates(0, 2)).tolist() == [True, False]


def test_a_copy_that_fails_at_an_update_is_a_bad_copy_until_it_is_replaced():
    made = []
    bank = make_bank(collecting(Recorder, made), KEYRING.seeds(2))
    made[2].seen = None
    bank.update("a", 1)
    assert np.isnan(bank.estimates(0, 2)).tolist() == [False, True]
    made[2].seen = [("a", 1)]
    assert np.isnan(bank.estimates(0, 2)).tolist() == [False, True]
    bank.run(bank.restarting(1, KEYRING.seeds(1)))
    bank.update("b", 1)
    assert bank.estimates(0, 2).tolist() == [0.5, 1]


def test_the_limits_of_a_base_are_applied_before_it_sees_anything():
    bank = make_bank(AMS(8, counter_bits=8).spawn, KEYRING.seeds(2))
    with pytest.raises(OverflowError):
        bank.update_many(["a", "b"], [100, 100])
    bank.update("a", 127)
    assert bank.estimates(0, 2).tolist() == [127**2] * 2


def test_the_size_of_objects_is_measured():
    bank = make_bank(Recorder, KEYRING.seeds(2))
    empty = bank.nbytes
    bank.update_many(range(10_000))
    assert bank.nbytes - empty > 3 * 10_000 * 8


@pytest.mark.parametrize(
    ("base", "message"),
    [
        (AMS, "instance"),
        (Recorder(0), "function from a seed"),
        (lambda seed: seed, "no estimator"),
        (lambda seed, shared=ExactF2(): shared, "one object twice"),  # noqa: B008
    ],
)
def test_a_bad_base(base, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make_bank(base, KEYRING.seeds(2))
