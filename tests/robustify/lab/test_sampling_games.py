import numpy as np
import pytest

from proofs.sampling import static_size
from robustify.lab import (
    AdaptiveGame,
    Bisection,
    ContinuousAdaptiveGame,
    LopsidedBisection,
    RuleViolation,
)
from robustify.sampling import BernoulliSample, Prefixes, Reservoir
from tests.support import FALSE_ALARM


def test_a_statically_sized_sample_of_a_million_is_driven_more_than_half_off():
    game = AdaptiveGame(length=10**6, alpha=0.25, universe=range(2**3500))
    sample = Reservoir(static_size(alpha=0.25, beta=0.1), seed=1)
    assert game.play(sample, LopsidedBisection()).worst_error > 0.5


@pytest.mark.parametrize(
    ("adversary", "length"), [(Bisection(), 1000), (LopsidedBisection(), 9000)]
)
def test_each_adversary_breaks_small_samples(adversary, length):
    game = AdaptiveGame(length=length, alpha=0.5, universe=range(2**1200))
    for seed in range(10):
        for sample in (Reservoir(24, seed=seed), BernoulliSample(24 / length, seed=seed)):
            assert game.play(sample, adversary).verdict == "broken"


@pytest.mark.parametrize("adversary", [Bisection(), LopsidedBisection()])
def test_a_certified_reservoir_holds_at_every_moment(adversary):
    universe = range(2**30)
    sample = Reservoir.for_accuracy(Prefixes(universe), alpha=0.3, beta=FALSE_ALARM, seed=1)
    played = ContinuousAdaptiveGame(length=3000, alpha=0.3, universe=universe).play(
        sample, adversary
    )
    assert (played.verdict, len(played.errors), sample.size < 1000) == ("held", 3000, True)
    assert played.distinct < 3000  # Its range was used up, and it repeated itself.


def test_the_running_error_equals_one_computed_from_scratch():
    def random_items(briefing):
        while True:
            yield briefing.coins.integers(12)

    def from_scratch(sample, stream):
        shares = [
            (np.array(items)[:, None] <= range(12)).mean(axis=0) for items in (sample, stream)
        ]
        return np.abs(shares[0] - shares[1]).max()

    quick, slow = (
        ContinuousAdaptiveGame(length=200, alpha=0.2, universe=range(12), error=error).play(
            Reservoir(7, seed=1), random_items, seed=1
        )
        for error in (None, from_scratch)
    )
    assert quick.errors == pytest.approx(slow.errors)
    assert quick.first_wrong == 1 + np.flatnonzero(quick.errors > 0.2)[0]


@pytest.mark.parametrize(
    ("items", "rule"), [([1, 9], "item 2 is not"), ([0.5], "item 1 is not"), ([1], "must send 3")]
)
def test_a_broken_rule_is_named(items, rule):
    game = AdaptiveGame(length=3, alpha=0.2, universe=range(9))
    with pytest.raises(RuleViolation, match=rule):
        game.play(Reservoir(2), lambda _: (item for item in items))
