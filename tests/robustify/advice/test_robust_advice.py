import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oblivious import AMS, ExactF2
from robustify import RobustAdvice
from robustify.advice import AdviceError, AdviceSource, Predicate, SQLiteLog, _bits
from tests.support import ListSource, columns, streams

SMALL = AMS(width=3, rows=2, counter_bits=17)


def small(source, base=SMALL, **options):
    options = {"copies": 3, "eta": 2, "bits_per_advice": 100, **options}
    return RobustAdvice(base, alpha=0.2, advice=source, epsilon=100, seed=1, **options)


def active_state(f2):
    first = f2._first_copy(f2.budget.epochs.spent)
    return f2._bank.counters(first, first + f2.copies).tolist()


def fresh_state(f2, stream):
    state = []
    for seed in f2._keys(f2.budget.epochs.spent).seeds(f2.copies):
        sketch = SMALL.spawn(seed)
        sketch.update_many(*columns(stream))
        state.append(sketch.counters().tolist())
    return state


@pytest.mark.parametrize("base", [SMALL, SMALL.spawn], ids=["array", "objects"])
@pytest.mark.parametrize(("bits", "eta"), [(1, 1), (1, 2), (7, 3), (64, 1), (10**6, 1)])
def test_lemma_3_2_the_active_copies_have_seen_the_whole_stream(base, bits, eta, tmp_path):
    rng, stream, keys_used = np.random.default_rng(0), [], set()
    with SQLiteLog(tmp_path / "log.sqlite") as log:
        f2 = small(log, base, eta=eta, bits_per_advice=bits)
        assert f2.epoch_length == eta * -(-3 * 6 * 17 // bits)
        for epoch in range(1, 5):
            for query in range(f2.epoch_length):
                update = (f"key {rng.integers(40)}", int(rng.integers(-9, 10)))
                batch = [(int(key), -1) for key in rng.integers(40, size=2 if query else 200)]
                f2.update(*update)
                f2.update_many(*columns(batch))
                stream += [update, *batch]
                f2.estimate()
            assert f2.budget.epochs.spent == epoch
            assert active_state(f2) == fresh_state(f2, stream)
            keys_used.update(f2._keys(epoch).seeds(3))
    assert len(keys_used) == 4 * 3
    assert f2.budget.advice_bits.spent == 4 * 3 * 6 * 17


def play(f2, queries, call=lambda method, *arguments: method(*arguments)):
    answers = []
    for step in range(queries):
        call(f2.update, f"key {step % 7}", 2)
        call(f2.update_many, range(300 if step % 5 == 0 else 2))
        answers.append(call(f2.estimate))
    return answers


def test_advice_comes_once_in_eta_queries_from_one_pass_an_epoch():
    source = ListSource()
    f2 = small(source, eta=3)
    for query in range(1, 37):
        play(f2, 1)
        f2.estimate()
        assert len(source.predicates) == query // 3
    spans = [(predicate.first_bit, predicate.bits) for predicate in source.predicates]
    assert spans == [(0, 100), (100, 100), (200, 100), (300, 6)] * 3
    assert [predicate.prefix for predicate in source.predicates[::4]] == [0, 12 * 301, 24 * 301]
    assert source.passes == 3


def test_the_past_is_known_only_through_the_advice():
    source = ListSource()
    source.advise = lambda predicate: 0
    f2 = small(source, eta=1, bits_per_advice=10**6)
    answers = []
    for weight in (5, 0, 0):
        f2.update("a", weight)
        answers.append(round(f2.estimate()))
    assert answers == [25, 25, 0]


def test_a_predicate_is_plain_data_that_hides_its_secrets():
    source = ListSource()
    play(small(source), 12)
    predicate = source.predicates[-1]
    sent = Predicate(**json.loads(json.dumps(dataclasses.asdict(predicate))))
    elsewhere = ListSource()
    elsewhere.attach(SMALL)
    elsewhere.stream = source.stream
    assert elsewhere.advise(sent) == source.advise(predicate) != 0
    assert predicate.copies_secret not in repr(predicate)
    assert predicate.fingerprint_secret not in repr(predicate)
    assert isinstance(source, AdviceSource)


class Flaky:
    """Fails two calls in four: once before the work is done, and once after."""

    def __init__(self, source):
        self.source, self.calls = source, {"append": 0, "advise": 0}
        self.attach = source.attach

    def __getattr__(self, name):
        def call(*arguments):
            self.calls[name] += 1
            result = getattr(self.source, name)(*arguments) if self.calls[name] % 4 != 1 else None
            if self.calls[name] % 4 in (1, 2):
                raise ConnectionError
            return result

        return call


def test_a_failed_call_can_be_repeated(tmp_path):
    failures = []

    def retrying(method, *arguments):
        while True:
            try:
                return method(*arguments)
            except ConnectionError:
                failures.append(method.__name__)

    reliable = ListSource()
    expected = small(reliable)
    with SQLiteLog(tmp_path / "log.sqlite") as log:
        f2 = small(Flaky(log))
        assert play(f2, 40, retrying) == play(expected, 40)
        for key in range(5000):
            retrying(f2.update, key)
            expected.update(key)
        assert play(f2, 20, retrying) == play(expected, 20)
        retrying(f2.flush)
        expected.flush()
        assert list(log.updates()) == reliable.stream
    assert {"update", "update_many", "estimate"} <= set(failures)
    assert active_state(f2) == active_state(expected)
    assert f2.budget == expected.budget


def test_a_failed_batch_that_is_not_repeated_leaves_no_trace(tmp_path):
    with SQLiteLog(tmp_path / "log.sqlite") as log:
        source = Flaky(log)
        f2 = small(source, AMS(3, rows=2))
        source.calls["append"] = 3  # The first chunk is stored, and the second fails.
        with pytest.raises(ConnectionError):
            f2.update_many(range(100_000))
        assert log.length > 0
        f2._outbox.source = log
        assert play(f2, 30) == play(small(ListSource(), AMS(3, rows=2)), 30)


@pytest.mark.parametrize("reply", [-1, 2**100, b"\0", None])
def test_malformed_advice_is_refused(reply):
    source = ListSource()
    source.advise = lambda predicate: reply
    f2 = small(source, eta=1)
    with pytest.raises(AdviceError, match="100 bit"):
        f2.estimate()
    assert f2.budget.queries.spent == 0


def test_a_source_that_lost_updates_is_noticed():
    source = ListSource()
    f2 = small(source)
    play(f2, f2.epoch_length)
    f2.flush()
    source.stream.clear()
    source.append = lambda *arguments: None
    with pytest.raises(AdviceError, match="replayed 0"):
        play(f2, 2)


def test_the_wrapper_holds_only_the_latest_updates():
    source = ListSource()
    f2 = small(source, AMS(3))
    for key in range(200):
        f2.update(f"{key:10000}")
    assert len(source.stream) > 180


@given(streams, st.integers(0, 30))
def test_the_source_gets_the_updates_as_they_were_given(stream, split):
    source = ListSource()
    f2 = small(source, AMS(4))
    f2.update_many(*columns(stream[:split]))
    for key, weight in stream[split:]:
        f2.update(key, weight)
    f2.flush()
    assert source.stream == stream


def test_long_and_many_keys_reach_the_source():
    source = ListSource()
    f2 = small(source, AMS(4))
    stream = [("é" * (step % 40), 1) for step in range(9000)] + [("x" * 10**6, 2), (7, -1)]
    for key, weight in stream:
        f2.update(key, weight)
    f2.flush()
    assert source.stream == stream


@pytest.mark.parametrize("applied", [False, True])
def test_ctrl_c_leaves_the_log_and_the_copies_in_step(applied, monkeypatch):
    source = ListSource()
    f2 = small(source, AMS(4))
    update = f2._bank.update

    def interrupted(key, weight):
        if applied:
            update(key, weight)
        raise KeyboardInterrupt

    f2.update("a", 2)
    monkeypatch.setattr(f2._bank, "push", interrupted)
    with pytest.raises(KeyboardInterrupt):
        f2.update("b", -3)
    f2.flush()
    assert source.stream == [("a", 2), ("b", -3)][: 1 + applied]


def test_a_refused_update_is_not_logged():
    source = ListSource()
    f2 = small(source, AMS(4, counter_bits=8))
    f2.update("a", 100)
    with pytest.raises(OverflowError):
        f2.update("b", 100)
    f2.flush()
    assert source.stream == [("a", 100)]


def test_the_callers_arrays_may_be_reused():
    source, kept = ListSource(), []
    source.append = lambda position, keys, weights: kept.append((keys, weights))
    values = np.ones(1000, np.int64)
    small(source).update_many(values, values)
    values[:] = 0
    assert kept[0][0].all()
    assert kept[0][1].all()


def test_a_base_that_is_not_linear_is_refused_before_the_source_is_used(tmp_path):
    with SQLiteLog(tmp_path / "log.sqlite") as log:
        with pytest.raises(TypeError, match="linear"):
            small(log, ExactF2())
        assert small(log).estimate() == 0


@pytest.mark.parametrize("options", [{"eta": 0}, {"bits_per_advice": 0}, {"copies": 0}], ids=str)
def test_a_bad_parameter_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        small(ListSource(), **options)


def test_a_path_is_not_a_source():
    with pytest.raises(TypeError, match="SQLiteLog"):
        small("log.sqlite")


@given(st.integers(2, 64), st.integers(1, 200), st.sampled_from([1, 5, 2**14 + 3]))
def test_counters_survive_the_trip_in_pieces(width, piece, count):
    limit = 2 ** (width - 1)
    counters = np.random.default_rng(0).integers(-limit, limit - 1, count, endpoint=True)
    packed, total = _bits.pack(counters, width), width * count
    piece *= count
    received = bytearray(b"\xff" * len(packed))
    for first in range(0, total, piece):
        size = min(piece, total - first)
        _bits.write(received, first, size, _bits.read(packed, first, size))
    assert _bits.unpack(received, width, count).tolist() == counters.tolist()
