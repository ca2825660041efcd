from robustify import OneCopyPerQuery
from tests.support import Skewed, collecting


def test_each_query_reads_its_own_copy():
    made = []
    f2 = OneCopyPerQuery(collecting(lambda _: Skewed(), made), max_queries=3, alpha=0.2)
    for number, copy in enumerate(made):
        copy.factor = number
    answers = []
    for key in "abc":
        f2.update(key)
        answers.append(f2.estimate())
    assert answers == [1 * 1, 2 * 2, 3 * 3]
