import os
import shutil

import pytest

from robustify import load, save
from robustify.advice import AdviceError, SQLiteLog
from tests.robustify.checkpoints.catalogue import later_answers, midway
from tests.support import ListSource, wrapper


def test_what_the_log_has_beyond_the_checkpoint_is_dropped():
    save(first := midway("advice"), "state")
    with SQLiteLog("advice.sqlite") as log:
        saved = list(log.updates())
        first.update_many(range(1000))
        second = load("state")
        assert log.length == len(saved) + 1000
        second.update("again")
        second.flush()
        assert list(log.updates()) == [*saved, ("again", 1)]
    with pytest.raises(AdviceError, match="written over"):
        first.update_many(range(1000))


def test_a_log_that_was_written_over_is_refused():
    save(f2 := midway("advice"), "old")
    f2.update("a")
    save(f2, "new")
    (back := load("old")).update("b")
    back.flush()
    with pytest.raises(AdviceError, match="written over"):
        load("new")


def test_a_folder_can_move():
    os.mkdir("here")
    os.chdir("here")
    save(f2 := midway("advice"), "state")
    os.chdir("..")
    shutil.copytree("here", "there")
    expected = later_answers("advice", f2)
    assert later_answers("advice", load("there/state")) == expected
    f2.update_many(range(1000))  # The copy wrote to its own log, and not to this one.


def test_the_wrong_log_is_refused():
    save(f2 := midway("advice"), "state")
    f2._outbox.source.close()
    os.rename("advice.sqlite", "moved")
    with pytest.raises(AdviceError, match="missing"):
        load("state")
    with pytest.raises(AdviceError, match="another wrapper"):
        load("state", advice=SQLiteLog("other"))
    assert load("state", advice=SQLiteLog("moved")).budget == f2.budget


def test_a_source_of_ones_own():
    class Resumable(ListSource):
        def resume(self, base, length):
            self.attach(base)
            self.stream = source.stream[:length]

    f2 = wrapper("advice")
    source = f2._outbox.source
    f2.update("a", 3)
    save(f2, "state")
    for advice, message in (None, "give load advice="), (ListSource(), "resume"):
        with pytest.raises(AdviceError, match=message):
            load("state", advice=advice)
    loaded = load("state", advice=Resumable())
    assert later_answers("advice", loaded) == later_answers("advice", f2)
