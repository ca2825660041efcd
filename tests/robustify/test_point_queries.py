import pytest

from oblivious import ExactL1
from robustify import BudgetExhausted
from tests.support import WRAPPER_NAMES, wrapper


class Frequencies(ExactL1):
    def estimate(self, key=None):
        return self.value if key is None else self.frequency(key)


class OnlyFrequencies(Frequencies):
    def estimate(self, key):
        return self.frequency(key)


@pytest.mark.parametrize("name", ["plain", "one_copy", "interruptions", "median"])
def test_each_question_spends_once_between_updates(name):
    counts = wrapper(name, Frequencies(), max_queries=4)
    counts.update_many([7, "b"], [100, 300])
    answers = [counts.estimate(key) for key in (7, "b", None, 7.0, "b")]
    assert answers == pytest.approx([100, 300, 400, 100, 300], rel=0.2)
    assert (answers[3:], counts.budget.queries.spent) == (answers[:2], 3)
    counts.update(7, 100)
    assert counts.estimate(7) == pytest.approx(200, rel=0.2)
    with pytest.raises(BudgetExhausted):
        counts.estimate("b")
    assert counts.estimate(7) == pytest.approx(200, rel=0.2)


@pytest.mark.parametrize("name", ["switching", "sparse_vector"])
def test_a_wrapper_that_holds_its_answer_refuses(name):
    counts = wrapper(name, Frequencies())
    with pytest.raises(TypeError, match="takes no point query"):
        counts.estimate("a")
    assert (counts.budget.queries.spent, counts.estimate()) == (0, 0)


@pytest.mark.parametrize("name", WRAPPER_NAMES)
def test_a_question_that_the_base_cannot_answer_spends_nothing(name):
    f2 = wrapper(name)
    with pytest.raises(TypeError, match="no point query"):
        f2.estimate("a")
    assert f2.budget.queries.spent == 0


def test_a_missing_key():
    counts = wrapper("median", OnlyFrequencies())
    with pytest.raises(TypeError, match=r"estimate\(key\)"):
        counts.estimate()
    with pytest.raises(ValueError, match="missing"):
        counts.estimate(float("nan"))
