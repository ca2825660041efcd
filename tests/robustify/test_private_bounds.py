"""The wrappers that hide their copies fail no more often than they say, where that can be seen."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.stats import binom

from oblivious import Tail
from robustify import NoisyMean, RobustMedian, plan
from robustify.lab import Greedy, PlainGame, ProbeAndCommit
from robustify.lab._moves import ASK, Updates
from tests.support import FALSE_ALARM, ListSource, assert_rare

BETA, QUERIES = 0.2, 12


def heavy_keys(briefing):
    """Two to four equal keys, on which a row of AMS errs most. The worst set so far is kept."""
    worst, kept = -1.0, np.arange(2)
    for query in range(briefing.queries):
        keys = np.append(kept[: 1 + query % 3], 10 + query)
        weights = np.full(len(keys), 1000)
        (answer,) = yield [Updates(keys, weights), ASK, Updates(keys, -weights)]
        if answer is not None and (error := abs(answer / (weights @ weights) - 1)) > worst:
            worst, kept = error, keys


@cache
def planned():
    return plan("f2", alpha=0.5, beta=BETA, queries=QUERIES, flips=QUERIES, eta=3)


@pytest.mark.parametrize("method", ["noisy-mean", "median", "sparse-vector", "advice"])
@pytest.mark.parametrize(
    "adversary", [heavy_keys, Greedy(background_keys=4), ProbeAndCommit(background_keys=4)]
)
def test_the_least_certified_sketch_withstands_an_adversary(method, adversary):
    row, game, trials, failures = planned()[method], PlainGame(queries=QUERIES, alpha=0.5), 25, 0
    for seed in range(trials):
        f2 = row.build(seed=seed, **({"advice": ListSource()} if method == "advice" else {}))
        failures += game.play(f2, adversary, seed=seed).verdict != "held"
    assert f2.guarantee.certified
    assert_rare(failures, trials, f2.guarantee.beta)


BITS, LEAN = 24, 0.02


class Telltale:
    """Its truth is 1. It leans by a bit of its secret, and errs on a stream that names them all."""

    class Bound(Tail):
        def failure(self, accuracy):
            return 2.0**-BITS if accuracy >= LEAN else 1.0

        def sized(self, accuracy, failure):
            raise ValueError("it has one size")

    tail = Bound()

    def __init__(self, seed=0):
        self.bits = np.random.default_rng(seed).integers(2, size=BITS).tolist()
        self.asked, self.guess = None, []

    def spawn(self, seed):
        return Telltale(seed)

    def update(self, key, weight=1):
        if isinstance(key, str):
            self.guess.append(int(key))
        else:
            self.asked = key % BITS

    def estimate(self):
        if self.asked is None:
            return 0.0
        return 9.0 if self.guess == self.bits else 1 + LEAN * (2 * self.bits[self.asked] - 1)


def is_broken(wrapper, middle):
    """Reads each bit off one answer, and then names them."""
    guess = [wrapper.update(bit) or wrapper.estimate() > middle for bit in range(BITS)]
    wrapper.update_many([str(int(bit)) for bit in guess])
    return abs(wrapper.estimate() - 1) > wrapper.alpha


@pytest.mark.parametrize(("alpha", "certified"), [(0.13, True), (0.045, False)])
def test_the_noise_is_what_hides_a_secret_that_every_answer_hints_at(alpha, certified):
    options = {"copies": 1, "alpha": alpha, "max_queries": BITS + 1, "beta": BETA}
    middle, trials = math.sqrt((1 - alpha**2) / (1 - LEAN**2)), 150
    wrappers = [
        NoisyMean(Telltale(), copy_accuracy=LEAN, seed=seed, **options) for seed in range(trials)
    ]
    guarantee = wrappers[0].guarantee
    broken = sum(is_broken(wrapper, middle) for wrapper in wrappers)
    assert guarantee.certified == certified
    assert_rare(broken, trials, guarantee.beta)
    assert certified or broken > binom.isf(FALSE_ALARM, trials, BETA)


@pytest.mark.parametrize(("copies", "epsilon"), [(1, 60.0), (23, None)])
def test_a_median_hides_it_too_but_not_with_one_copy(copies, epsilon):
    options = {"alpha": 0.05, "max_queries": BITS + 1, "beta": BETA, "bounds": (0.5, 10)}
    wrappers = [
        RobustMedian(Telltale(), copies=copies, epsilon=epsilon, seed=seed, **options)
        for seed in range(40)
    ]
    guarantee = wrappers[0].guarantee
    broken = sum(is_broken(wrapper, 1) for wrapper in wrappers)
    assert guarantee.certified == (copies > 1), guarantee.reason
    assert_rare(broken, 40, guarantee.beta)
    assert guarantee.certified or broken == 40
