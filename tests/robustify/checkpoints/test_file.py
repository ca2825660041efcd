import errno
import os
import pickle
import stat
from pathlib import Path

import numpy as np
import pytest

from oblivious import AMS
from oblivious.registry import store
from robustify import CheckpointError, load, save
from robustify.checkpoints import _file
from robustify.checkpoints._values import Encoder


@pytest.fixture
def saved():
    sketch = AMS(4, seed=1)
    sketch.update("a", 3)
    save(sketch, "state")
    return Path("state").read_bytes()


def test_every_truncation_and_every_bit_flip_is_refused(saved):
    whole = int.from_bytes(saved)
    flipped = ((whole ^ 1 << bit).to_bytes(len(saved)) for bit in range(8 * len(saved)))
    with open("bad", "wb", buffering=0) as file:
        for content in *(saved[:stop] for stop in range(len(saved))), *flipped, saved + b"\n":
            os.pwrite(file.fileno(), content, 0)
            with pytest.raises(CheckpointError, match="damaged"):
                load("bad")


def test_a_pickle_is_not_opened():
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("sprung",)

    Path("state").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(CheckpointError, match="not a robustify checkpoint"):
        load("state")
    assert not Path("sprung").exists()


def test_a_later_format_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_file, "FORMAT", 2)
        save(AMS(4), "state")
    with pytest.raises(CheckpointError, match="format 2: upgrade"):
        load("state")


@pytest.mark.parametrize(
    "change",
    [
        {"kind": "os.system"},
        {"options": {"width": -1}},
        {"state": {"room": 1, "retired": 0, "copies": np.zeros((1, 2), np.int64)}},
        {"state": {"room": 1, "retired": -5, "copies": np.zeros((1, 4), np.int64)}},
    ],
)
def test_a_right_checksum_does_not_vouch_for_the_content(change):
    encoder = Encoder()
    content = {"family": "estimator", "notes": None, "object": store(AMS(4)) | change}
    Path("state").write_bytes(b"".join(_file.parts(encoder.encode(content), encoder.blobs)))
    with pytest.raises(CheckpointError, match="nothing that this version can load"):
        load("state")


def test_only_the_owner_can_read_it(saved):
    os.chmod("state", 0o644)
    save(AMS(4), "state")
    assert stat.S_IMODE(os.stat("state").st_mode) == 0o600


def test_a_failed_write_leaves_the_old_file(saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        save(AMS(8), "state")
    assert (os.listdir(), load("state").estimate()) == (["state"], 9)
