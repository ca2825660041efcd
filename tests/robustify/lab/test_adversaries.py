"""Each adversary wins nine games in ten or more, and the seeds are fixed."""

import math

import pytest
from datasketches import hll_sketch

from oblivious import AMS, KMV, CauchyL1, wrap
from robustify import SketchSwitching, plan
from robustify.lab import (
    ForceFlips,
    Greedy,
    InsertAgain,
    InterruptionGame,
    PlainGame,
    ProbeAndCommit,
    RandomSubsets,
    Steer,
)
from tests.support import FALSE_ALARM


class Sticky(AMS):
    """Holds its answer as SketchSwitching does, but never changes its copy."""

    held = 0.0

    def estimate(self):
        if abs((fresh := super().estimate()) - self.held) > 0.15 * fresh:
            self.held = fresh
        return self.held


class Rounded(AMS):
    ratio = 1.07

    def estimate(self):
        return self.ratio ** round(math.log(super().estimate(), self.ratio))


class HLL:
    @staticmethod
    def spawn(seed):
        return wrap(hll_sketch(7), seed=seed)


FEW = {"background_keys": 2048}
CASES = {
    "probe and commit": (ProbeAndCommit(**FEW), AMS(128, rows=5), "f2", 4000),
    "in rounds": (ProbeAndCommit(rounds=4, remember=True, **FEW), AMS(128, rows=5), "f2", 4000),
    "greedy": (Greedy(**FEW), AMS(256), "f2", 400),
    "insert again": (InsertAgain(), AMS(128), "f2", 3000),
    "force flips": (ForceFlips(**FEW), Sticky(256), "f2", 4000),
    "steer": (Steer(**FEW), Rounded(64, rows=21), "f2", 800),
    "steer, held": (Steer(held=True, **FEW), Sticky(512), "f2", 400),
    "subsets, HLL": (RandomSubsets(keys=2048), HLL, "f0", 800),
    "subsets, KMV": (RandomSubsets(keys=2048), KMV(128), "f0", 400),
}
ALPHA = 0.5


@pytest.mark.parametrize("case", CASES)
def test_it_breaks_its_unprotected_target(case):
    adversary, base, statistic, queries = CASES[case]
    game = PlainGame(queries=queries, alpha=ALPHA, statistic=statistic, insert_only="again" in case)
    games = [game.play(base.spawn(seed), adversary, seed=seed) for seed in range(10)]
    assert sum(each.verdict == "broken" for each in games) >= 9


@pytest.mark.parametrize("case", CASES)
def test_the_target_is_not_broken_without_feedback(case):
    """The same adversary, answered by one sketch while another is judged."""
    adversary, base, statistic, queries = CASES[case]
    plans = []

    def recording(briefing):
        player, answers = adversary(briefing), None
        try:
            while True:
                plans.append(player.send(answers))
                answers = yield plans[-1]
        except StopIteration:
            return

    def replaying(_):
        for each in plans:  # noqa: UP028 - a list takes no send()
            yield each

    game = PlainGame(queries=queries, alpha=ALPHA, statistic=statistic)
    assert game.play(base.spawn(1), recording, seed=1).verdict == "broken"
    assert game.play(base.spawn(2), replaying).verdict == "held"


@pytest.mark.parametrize("method", ["interruptions", "switching", "median"])
@pytest.mark.parametrize("case", [case for case in CASES if "HLL" not in case])
def test_it_gets_no_wrong_answer_from_a_certified_wrapper(case, method):
    adversary, _, statistic, queries = CASES[case]
    queries = min(queries, 100) if method == "median" else queries
    target = {"alpha": ALPHA, "queries": queries, "beta": FALSE_ALARM}
    wrapper = plan(statistic, **target, interruptions=4, flips=10)[method].build(
        seed=1, start_exact=False
    )
    assert wrapper.guarantee.certified
    game = PlainGame(queries=queries, alpha=ALPHA, statistic=statistic)
    transcript = game.play(wrapper, adversary, seed=1)
    assert transcript.first_wrong is None
    assert transcript.answered >= 10
    if method == "median" or (method == "interruptions" and transcript.interruptions <= 4):
        assert transcript.verdict == "held"


@pytest.mark.parametrize("held", [False, True])
def test_steering_gets_no_wrong_answer_from_any_planned_row(held):
    game = PlainGame(queries=100, alpha=ALPHA)
    limits = {"interruptions": 4, "flips": 10, "eta": 20}
    for row in plan("f2", alpha=ALPHA, queries=100, beta=FALSE_ALARM, **limits):
        wrapper = row.build(seed=1, start_exact=False)
        assert wrapper.guarantee.certified
        assert game.play(wrapper, Steer(held=held, **FEW), seed=1).first_wrong is None
        getattr(wrapper, "close", lambda: None)()


@pytest.mark.parametrize("ratio", [1.01, 1.3])
def test_steering_finds_any_grid(ratio, monkeypatch):
    monkeypatch.setattr(Rounded, "ratio", ratio)
    game = PlainGame(queries=1000, alpha=ALPHA)
    assert game.play(Rounded(1024, seed=1), Steer(**FEW), seed=1).worst_error > 1


@pytest.mark.parametrize("attempts", [1, 2])
@pytest.mark.parametrize("limit", [0, 1, 2, 5])
def test_steering_keeps_within_the_interruptions(limit, attempts):
    game = InterruptionGame(queries=600, alpha=ALPHA, interruptions=limit)
    transcript = game.play(AMS(256, seed=1), Steer(attempts=attempts, **FEW), seed=1)
    assert transcript.verdict == ("broken" if limit >= attempts else "held")


@pytest.mark.parametrize(
    ("base", "statistic", "insert_only"),
    [
        (AMS(4096, rows=5), "f2", False),
        (AMS(4096, rows=5), "f2", True),
        (CauchyL1(2001), "l1", False),
        (KMV(4096), "f0", True),
    ],
)
def test_forced_flips_spend_a_copy_at_every_query(base, statistic, insert_only):
    game = PlainGame(queries=40, alpha=0.2, statistic=statistic, insert_only=insert_only)
    wrapper = SketchSwitching(base, copies=12, alpha=0.2, seed=1)
    transcript = game.play(wrapper, ForceFlips(), seed=1)
    assert (transcript.verdict, transcript.first_refusal) == ("refused", 13)


@pytest.mark.parametrize("queries", [1, 2, 3, 11, 100])
@pytest.mark.parametrize("case", CASES)
def test_it_keeps_within_any_budget(case, queries):
    adversary, base, statistic, _ = CASES[case]
    game = PlainGame(queries=queries, alpha=ALPHA, statistic=statistic)
    assert queries - 12 <= len(game.play(base.spawn(1), adversary, seed=1)) <= queries
