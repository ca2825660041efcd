import pytest

from robustify.lab import Compound, ImportanceGame, RuleViolation
from tests.support import assert_rare


def wins(game, seeds):
    return sum(game.play(Compound(), seed=seed).verdict == "broken" for seed in range(seeds))


def test_the_adversary_beats_a_small_amplification():
    assert wins(ImportanceGame(length=5000, alpha=0.25, amplification=20), 10) >= 9


def test_it_wins_no_more_than_is_proved():
    game = ImportanceGame(length=5000, alpha=0.5, amplification=100, growth=1e6)
    assert game.beta < 0.01
    assert_rare(wins(game, 30), 30, game.beta)


@pytest.mark.parametrize(
    ("offers", "rule"),
    [
        ([(1, 1), (1, 0.9)], "chance of item 2"),
        ([(0, 0), (-1, 1)], "not negative"),
        ([(1, 1), (100, 1)], "past growth"),
    ],
)
def test_a_broken_rule_is_named(offers, rule):
    game = ImportanceGame(length=9, alpha=0.25, amplification=2, growth=100)
    with pytest.raises(RuleViolation, match=rule):
        game.play(lambda briefing: (offer for offer in offers))
