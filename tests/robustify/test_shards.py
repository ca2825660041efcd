"""A stream that came in shards is the stream, and no shard goes in wrongly."""

import pickle
from contextlib import suppress

import numpy as np
import pytest
from datasketches import hll_sketch, update_theta_sketch

import robustify as r
from oblivious import AMS, KMV, CauchyL1, ExactF2, wrap
from tests.robustify.checkpoints.catalogue import KINDS
from tests.support import WRAPPER_NAMES, wrapper

BASES = {
    "ams": lambda: AMS(32, rows=3),
    "separate": lambda: AMS(32, share_fingerprint=False),
    "kmv": lambda: KMV(64),
    "cauchy": lambda: CauchyL1(31),
    "factory": lambda: KMV(64).spawn,
    "linear": lambda: AMS(32).spawn,
    "exact": ExactF2,
}


def sent(thing):
    return pickle.loads(pickle.dumps(thing))


def fed(owner, keys):
    shard = sent(owner.shard())
    shard.update_many(keys)
    shard.update(("one", 0.5), 3)
    return sent(shard)


def answers(f2):
    found = []
    for step in range(4):
        f2.update(step, 30)
        with suppress(r.BudgetExhausted):
            found.append(f2.estimate())
    return found, f2.budget, f2.total_weight


def check_against_one_stream(make, parts):
    sharded, whole = make(), make()
    for shard in [sharded.shard(), *(fed(sharded, keys) for keys in parts)]:
        sharded.merge(shard)
        shard.update("too late")
    for keys in parts:
        whole.update_many(keys)
        whole.update(("one", 0.5), 3)
    assert answers(sharded) == answers(whole)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("name", WRAPPER_NAMES)
def test_every_wrapper(name, exact):
    parts = [range(9), range(5, 900)]
    check_against_one_stream(lambda: wrapper(name, AMS(16), start_exact=exact), parts)


@pytest.mark.parametrize("base", BASES)
def test_every_base(base):
    check_against_one_stream(lambda: wrapper("chained", BASES[base]()), [range(9), range(900)])


@pytest.mark.parametrize("sizes", [(9, 9), (9, 5000), (5000, 9), (150,) * 9])
@pytest.mark.parametrize("base", ["ams", "separate", "kmv"])
def test_on_either_side_of_the_handover(base, sizes):
    parts = [np.arange(size) + 140 * number for number, size in enumerate(sizes)]
    check_against_one_stream(lambda: wrapper("plain", BASES[base](), start_exact=True), parts)


@pytest.mark.parametrize("name", ["exact-counting", "keyed", "advice-mean"])
def test_other_kinds(name):
    check_against_one_stream(KINDS[name][0], [range(9), range(900)])


def test_a_wrapper_over_an_adapter():
    f0 = r.RobustInterruptions(wrap(hll_sketch(12)), interruptions=1, alpha=0.3, seed=1)
    for start in 0, 3000:
        f0.merge(fed(f0, range(start, start + 5000)))
    assert f0.estimate() == pytest.approx(8000, rel=0.1)
    with pytest.raises(TypeError, match="cannot be merged"):
        r.PlainSketch(wrap(update_theta_sketch()), alpha=0.3).shard()


def test_what_is_refused():
    f2 = wrapper("plain")
    shard, late = fed(f2, ["a"]), fed(f2, ["b"])
    assert not hasattr(shard, "estimate")
    for other in wrapper("plain", seed=2), wrapper("plain", AMS(8)), wrapper("median"):
        with pytest.raises(ValueError, match="another wrapper"):
            other.merge(shard)
    with pytest.raises(TypeError, match="two budgets"):
        f2.merge(wrapper("plain"))
    f2.merge(shard)
    for each in f2, sent(f2), r.loads(r.dumps(f2)):
        with pytest.raises(ValueError, match="merged already"):
            each.merge(sent(shard))
        assert each.total_weight == 4
    r.loads(r.dumps(f2)).merge(late)
    f2.clear()
    with pytest.raises(ValueError, match="another window"):
        f2.merge(late)


def test_the_limits_hold_across_shards():
    narrow = r.PlainSketch(AMS(8, counter_bits=8), alpha=0.2)
    narrow.update("a", 100)
    shard = fed(narrow, range(50))
    with pytest.raises(OverflowError):
        narrow.merge(shard)
    assert narrow.estimate() == 100**2
    with pytest.raises(ValueError, match="deletion"):
        KINDS["ring"][0]().shard().update("a", -1)
    f2 = wrapper("plain")
    f2.merge(fed(f2, np.arange(8000)))
    assert f2._bank.census().shows_more_than(1000)


def test_after_copies_were_renewed():
    ring = KINDS["ring"][0]()
    shard = fed(ring, ["a"])
    ring.update("b")
    ring.estimate()
    with pytest.raises(ValueError, match="renewed"):
        ring.merge(shard)
    ring.merge(fed(ring, ["a"]))

    sharded, whole = (wrapper("advice", AMS(8)) for _ in "ab")
    shard = fed(sharded, ["a"])
    assert answers(sharded) == answers(whole)
    assert sharded.budget.epochs.spent
    sharded.merge(shard)
    whole.update_many(["a", ("one", 0.5)], [1, 3])
    assert answers(sharded) == answers(whole)


@pytest.mark.parametrize("name", [x for x in KINDS if x.startswith(("apache", "datask", "river"))])
def test_adapters_merge(name):
    left, right, whole = (KINDS[name][0]() for _ in range(3))
    left.merge(right)
    left.update_many(range(200))
    right.update_many(range(100, 300))
    left.merge(right)
    left.update_many(range(300, 400))
    whole.update_many([*range(200), *range(100, 400)])
    key = [150] if "count" in name else []
    # These two have a sharper estimator, which a union loses.
    error = 0.3 if name in ("apache-hll", "apache-cpc") else 0
    assert left.estimate(*key) == pytest.approx(whole.estimate(*key), rel=error)
    with pytest.raises(ValueError, match="secrets differ"):
        left.merge(right.spawn(2))
    with pytest.raises(ValueError, match="shapes differ"):
        left.merge(wrap(hll_sketch(9), seed=1))
