import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oblivious import AMS, ExactF2
from oblivious.exact import EXACT
from robustify import OneCopyPerQuery, RobustAdvice, RobustMedian
from robustify.lab import (
    ASK,
    CLEAR,
    AdviceGame,
    InterruptionGame,
    PlainGame,
    RuleViolation,
    Updates,
    Watched,
)
from tests.support import Skewed

updates = st.tuples(st.sampled_from([0, 1, 2.0, np.int32(2), "a", b"a"]), st.integers(-3, 3))
batches = st.lists(updates, max_size=4).map(
    lambda pairs: Updates([k for k, _ in pairs], [w for _, w in pairs])
)
sets = st.lists(st.integers(0, 5), max_size=4).map(lambda keys: Updates(np.array(keys, int)))
moves = st.one_of(updates, batches, sets, st.sampled_from([ASK, ASK, CLEAR]))


def scripted(*plans, seen=None):
    def adversary(_):
        for plan in plans:
            answers = yield plan
            if seen is not None:
                seen.append(answers)

    return adversary


@pytest.mark.parametrize("statistic", EXACT)
@given(st.lists(st.lists(moves, max_size=12), max_size=4))
def test_the_referee_keeps_the_exact_truth(statistic, plans):
    game = PlainGame(queries=99, alpha=0.1, statistic=statistic)
    transcript = game.play(EXACT[statistic](), scripted(*plans))
    assert transcript.truths.tolist() == transcript.answers.tolist()
    assert (len(transcript), transcript.verdict) == (sum(p.count(ASK) for p in plans), "held")


def test_the_adversary_is_sent_each_plans_answers_and_nothing_else():
    f2, seen = OneCopyPerQuery(ExactF2(), max_queries=2, alpha=0.1), []
    plans = [("a", 1), ASK, ("a", 1), ASK], [], [("a", 1), ASK]
    transcript = PlainGame(queries=3, alpha=0.1).play(f2, scripted(*plans, seen=seen))
    assert seen == [[1, 4], [], [None]]
    assert (transcript.verdict, transcript.first_refusal, transcript.answered) == ("refused", 3, 2)


@pytest.mark.parametrize(
    ("factor", "worst", "first"), [(1.1, 0.1, None), (0.7, 0.3, 2), (math.nan, math.inf, 1)]
)
def test_errors(factor, worst, first):
    (estimator := Skewed()).factor = factor
    transcript = PlainGame(queries=2, alpha=0.2).play(estimator, scripted([ASK, (1, 1), ASK]))
    assert (transcript.worst_error, transcript.first_wrong) == (pytest.approx(worst), first)


def test_a_game_can_end_at_the_first_error():
    (estimator := Skewed()).factor = 1.5
    adversary = scripted([ASK], [(1, 1), ASK], [ASK])
    assert len(PlainGame(queries=9, alpha=0.2).play(estimator, adversary, until_error=0.3)) == 2


def test_only_a_plan_that_follows_an_answer_is_an_interruption():
    adversary = scripted([(1, 1)], [ASK, (1, 1), ASK], [(1, 1)], [ASK], [ASK])
    game = InterruptionGame(queries=9, alpha=0.1, interruptions=2)
    assert game.play(ExactF2(), adversary).interruptions == 2
    with pytest.raises(RuleViolation, match="interrupt at most 1 time"):
        InterruptionGame(queries=9, alpha=0.1, interruptions=1).play(ExactF2(), adversary)


def test_a_watcher_can_drop_the_rest_of_its_plan_but_not_edit_it():
    keys = np.array([1])
    plan = [(0, 1), ASK, Updates(keys), ASK, (0, 1), ASK, (0, 100), ASK]

    def until(answer):
        keys[0], plan[4] = 0, (0, 50)
        return answer > 4

    game = InterruptionGame(queries=9, alpha=0.1, interruptions=1)
    transcript = game.play(ExactF2(), scripted(Watched(plan, until), [(2, 1), ASK]))
    assert (transcript.answers.tolist(), transcript.interruptions) == ([1, 2, 5, 6], 1)


@pytest.mark.parametrize(
    ("adversary", "rule"),
    [
        (scripted([ASK, ASK], [ASK]), "at most 2 queries"),
        (scripted([(1, -1)]), "may not delete"),
        (scripted([Updates([1, 2], [1, -1])]), "may not delete"),
        (scripted([(1, 0.5)]), "must be valid: a weight"),
        (scripted([Updates([None])]), "must be valid"),
        (scripted(["ask"]), "a move must be"),
        (scripted([(1, 2, 3)]), "a move must be"),
        (scripted(("a", 1)), "a move must be"),
        (scripted(ASK), "a plan must be a list"),
        (lambda _: [ASK], "must be a generator"),
    ],
)
def test_a_broken_rule_is_named(adversary, rule):
    with pytest.raises(RuleViolation, match=rule):
        PlainGame(queries=2, alpha=0.1, insert_only=True).play(f2 := ExactF2(), adversary)
    assert f2.value == 0


def test_robust_advice_keeps_the_rules_of_its_own_game_only():
    def build(source):
        return RobustAdvice(
            AMS(64), copies=41, alpha=0.3, eta=2, advice=source, bits_per_advice=2**16, seed=1
        )

    adversary = scripted([m for key in range(30) for m in (Updates([f"k{key}", "x"]), (1, 9), ASK)])
    transcript = AdviceGame(queries=30, alpha=0.3, eta=2, bits_per_advice=2**16).play(
        build, adversary
    )
    assert (transcript.verdict, transcript.advice_bits) == ("held", 5 * 41 * 64 * 64)
    for eta, bits, rule in ((3, 2**16, "one advice in every 3"), (2, 100, "at most 100 bit")):
        with pytest.raises(RuleViolation, match=rule):
            AdviceGame(queries=30, alpha=0.3, eta=eta, bits_per_advice=bits).play(build, adversary)


def test_any_function_of_the_stream_is_a_predicate():
    class Memoryless:
        def __init__(self, source):
            self.source = source

        def update(self, key, weight):
            pass

        def estimate(self):
            return self.source.advise(lambda stream: len(dict(stream)))

    game = AdviceGame(queries=9, alpha=0.1, statistic="f0", eta=1, bits_per_advice=2)
    plan = [Updates(["a", "b"]), ASK, ("c", 1), ASK]
    assert game.play(Memoryless, scripted(plan)).answers.tolist() == [2, 3]
    with pytest.raises(RuleViolation, match="at most 2 bit"):
        game.play(Memoryless, scripted([*plan, ("d", 1), ASK]))


def test_a_game_is_against_the_copies_and_not_the_table():
    def once(_):
        yield [(1, 5), ASK]

    options = {"copies": 11, "alpha": 0.2, "max_queries": 5, "start_exact": True, "seed": 1}
    made = [RobustMedian(AMS(4096), **options)]

    def build(source):
        made.append(RobustAdvice(AMS(4096), **options, eta=9, advice=source))
        return made[-1]

    PlainGame(queries=1, alpha=0.2).play(made[0], once)
    AdviceGame(queries=1, alpha=0.2, eta=9).play(build, once)
    assert [wrapper.budget.queries.spent for wrapper in made] == [1, 1]
