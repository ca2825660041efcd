from functools import partial

import numpy as np
import pytest
from datasketches import count_min_sketch

from oblivious import wrap
from robustify import NoisyMean, OneCopyPerQuery, RobustMedian
from robustify.lab import (
    ASK,
    AskAbout,
    LeaningTails,
    PlainGame,
    PointGame,
    RuleViolation,
    Updates,
    Watched,
    audit,
)
from tests.robustify.test_point_queries import Frequencies

TAILS = LeaningTails(tail_keys=32)
GAME = PointGame(queries=150, alpha=0.3)


class CountSketch:
    """Fully random hashes, for the keys from -1 to 8,190."""

    statistic = "frequency"

    def __init__(self, seed, width=32, rows=7):
        coins = np.random.default_rng(seed)
        self.cells = coins.integers(width, size=(8192, rows)) + width * np.arange(rows)
        self.signs = coins.choice([-1, 1], (8192, rows))
        self.counters = np.zeros(width * rows)

    def update(self, key, weight=1):
        self.counters[self.cells[key]] += weight * self.signs[key]

    def update_many(self, keys, weights):
        changes = self.signs[keys] * np.asarray(weights)[:, None]
        np.add.at(self.counters, self.cells[keys], changes)

    def estimate(self, key):
        return float(np.median(self.signs[key] * self.counters[self.cells[key]]))


def playing(*plans):
    def adversary(_):
        for each in plans:  # noqa: UP028 - a tuple takes no send()
            yield each

    return adversary


def test_it_breaks_a_count_sketch():
    games = [GAME.play(CountSketch(seed), TAILS, seed=seed) for seed in range(10)]
    assert sum(each.errors[-1] > GAME.alpha for each in games) >= 9


def test_a_count_sketch_whose_answers_are_not_seen_holds():
    class Unseen(CountSketch):
        def update(self, key, weight=1):
            super().update(key, weight)
            judged.update(key, weight)

        def update_many(self, keys, weights):
            super().update_many(keys, weights)
            judged.update_many(keys, weights)

    judged = CountSketch(2)
    transcript = GAME.play(Unseen(1), TAILS, seed=1)
    assert transcript.errors[-1] > GAME.alpha
    assert judged.estimate(-1) == pytest.approx(transcript.truths[-1], rel=GAME.alpha)


@pytest.mark.parametrize(
    "make",
    [
        partial(RobustMedian, copies=41),
        partial(NoisyMean, copies=41),
        OneCopyPerQuery,
    ],
)
def test_a_wrapper_holds_where_one_copy_breaks(make):
    wrapper = make(lambda seed: CountSketch(seed, width=64), alpha=0.3, max_queries=150, seed=1)
    assert GAME.play(wrapper, TAILS, seed=1).verdict == "held"
    assert GAME.play(CountSketch(1, width=64), TAILS, seed=1).verdict == "broken"


def test_an_audit_of_point_queries():
    def count_min(seed):
        return wrap(count_min_sketch(3, 256), seed=seed)

    (finding,) = audit(count_min, alpha=0.3, queries=600, trials=1, seed=1)
    assert finding.adversary == "leaning tails"
    assert finding.first_wrong > 590  # Only once it has committed.


def test_each_answer_is_judged_against_its_key():
    moves = [("a", 3), AskAbout("a"), Updates(["b"], [-9]), AskAbout("b"), ("a", 20), ASK]
    game = PointGame(queries=4, alpha=0.1, statistic="l1")
    cut_short = Watched([AskAbout("a"), AskAbout("a")], until=bool)
    transcript = game.play(Frequencies(), playing(moves, cut_short), until_error=0.1)
    assert (transcript.truths.tolist(), transcript.verdict) == ([3, -9, 32, 23], "held")


@pytest.mark.parametrize(
    ("game", "moves", "message"),
    [
        (PlainGame, [AskAbout(1)], "only in a PointGame"),
        (PointGame, [(1, 2), (2, 3), AskAbout(1)], "at least half of f2"),
        (PointGame, [AskAbout(1), AskAbout(1)], "at most 1 queries"),
        (PointGame, [AskAbout(None)], "must be valid"),
    ],
)
def test_a_broken_rule(game, moves, message):
    with pytest.raises(RuleViolation, match=message):
        game(queries=1, alpha=0.1).play(Frequencies(), playing(moves))
