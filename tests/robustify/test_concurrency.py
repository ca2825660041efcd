import copy
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from oblivious import AMS
from robustify import PlainSketch, RobustAdvice, load, save
from robustify.advice import AdviceError, SQLiteLog
from tests.support import wrapper

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def in_a_child(check):
    if (child := os.fork()) == 0:
        passed = False
        try:
            signal.alarm(20)
            passed = check()
        finally:
            os._exit(0 if passed else 1)
    return os.waitpid(child, 0)[1] == 0


@pytest.fixture
def busy():
    """Another thread keeps adding keys and taking them out again, in one batch."""
    f2, stop = PlainSketch(AMS(1024, rows=255), alpha=0.2, seed=1), threading.Event()
    f2.update("a", 3)
    f2.estimate()

    def churn():
        while not stop.wait(0.001):
            f2.update_many([*range(40_000)] * 2, [1] * 40_000 + [-1] * 40_000)

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(churn)
        yield f2
        stop.set()
        running.result()


def test_a_fork_gets_a_whole_wrapper_that_is_not_certified(busy):
    def check():
        busy.update_many(range(9999), [0] * 9999)
        return busy.estimate() == 9 and "forked" in busy.guarantee.reason

    assert all(in_a_child(check) for _ in range(5))
    assert busy.guarantee.certified


def test_copies_are_whole_while_another_thread_writes(busy, tmp_path):
    for _ in range(3):
        save(busy, tmp_path / "state")
        twins = load(tmp_path / "state"), copy.deepcopy(busy), pickle.loads(pickle.dumps(busy))
        assert [twin.estimate() for twin in twins] == [9, 9, 9]


def test_a_child_cannot_write_to_its_parents_log(tmp_path):
    with SQLiteLog(tmp_path / "log") as log:
        f2 = RobustAdvice(AMS(16), copies=9, alpha=0.2, eta=2, advice=log)

        def check():
            with pytest.raises(AdviceError, match="fork"):
                f2.update_many(range(1000))
            return True

        assert in_a_child(check)
        f2.update_many(range(500))
        assert log.length == 500


def test_threads_never_spend_more_than_the_budget():
    f2 = wrapper("one_copy", max_queries=50)

    def ask(key):
        f2.update(key)
        return f2.estimate()

    with ThreadPoolExecutor(8) as pool:
        futures = [pool.submit(ask, key) for key in range(2000)]
    assert f2.budget.queries.spent == 50
    assert len({future.result() for future in futures if not future.exception()}) <= 50
