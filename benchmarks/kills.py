"""Killing `robustify run --follow --state` at random, while its log grows and is rotated."""

import gzip
import json
import os
import random
import select
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Comparison
from benchmarks.processes import output
from robustify.cli import invoke
from robustify.io import rotation

KILLS = 200
_FLAGS = "--key", "key", "--method", "plain", "--exact", "--json", "--every", "7"
_PATIENCE_SECONDS = 60


class _Counts(Comparison):
    def _cost(self, value: float) -> str:
        return f"{value:,.0f}"


def comparisons() -> Iterator[Comparison]:
    written, rows, f2 = json.loads(output(sys.executable, "-m", "benchmarks.kills", str(KILLS)))
    for name, count in ("rows counted", rows), ("F2 of distinct keys", f2):
        title = f"{KILLS} kills on a rotating log: {name} ÷ rows written"
        yield _Counts(title, [count] * 2, [written] * 2, at_least=1, at_most=1)


class _Log:
    """No two rows have the same key, so one that is counted twice shows in F2."""

    def __init__(self, coins: random.Random) -> None:
        self._coins, self._rotations, self.rows = coins, 0, 0
        self._path, self._unwritten = Path("app.log"), b"key,n\n"
        self.write(whole=True)

    def write(self, *, whole: bool = False) -> None:
        for _ in range(self._coins.randint(1, 3)):
            self.rows += 1
            self._unwritten += f"é{self.rows},1\n".encode()
        cut = len(self._unwritten) - (0 if whole else self._coins.randrange(6))
        with self._path.open("ab") as file:
            file.write(self._unwritten[:cut])
        self._unwritten = self._unwritten[cut:]

    def step(self) -> None:
        rotates = self._coins.random() < 0.06
        self.write(whole=rotates)
        if rotates:
            self._rotate()

    def _rotate(self) -> None:
        for number in range(self._rotations, 0, -1):
            for end in "", ".gz":
                if (old := Path(f"app.log.{number}{end}")).exists():
                    old.rename(f"app.log.{number + 1}{end}")
        self._rotations += 1
        if self._coins.random() < 0.3:
            shutil.copyfile(self._path, "app.log.1")
            self._path.write_bytes(b"")
        else:
            self._path.rename("app.log.1")
        if self._coins.random() < 0.3:
            Path("app.log.1.gz").write_bytes(gzip.compress(Path("app.log.1").read_bytes()))
            shutil.copystat("app.log.1", "app.log.1.gz")
            os.remove("app.log.1")
        self._unwritten = b"key,n\n"


def _fork(*arguments: str) -> tuple[int, int]:
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        os.dup2(writing, 1)
        os._exit(invoke(["run", "app.log", *_FLAGS, *arguments]))
    os.close(writing)
    return child, reading


def _grow_until_it_answers(log: _Log, answers: int) -> None:
    while not select.select([answers], [], [], 0.02)[0]:
        log.write()


def trial(kills: int) -> tuple[int, int, int]:
    """The rows written, the rows counted, and their F2."""
    log = _Log(coins := random.Random(1))
    rotation._POLL_SECONDS = 0.005
    Path("warm.csv").write_text('key,n\n"é",1\n')
    stdout, sys.stdout = sys.stdout, sys.stderr
    invoke(["run", "warm.csv", *_FLAGS, "--state", "warm"])  # Every child then starts at once.
    sys.stdout = stdout
    for kill in range(kills):
        child, answers = _fork("--follow", "--state", "state")
        if not kill or coins.random() < 0.8:
            _grow_until_it_answers(log, answers)
        for _ in range(coins.randrange(20)):
            log.step()
            time.sleep(coins.uniform(0, 0.01))
        os.kill(child, signal.SIGKILL)
        if os.waitpid(child, 0)[1] != signal.SIGKILL:
            raise RuntimeError(f"run {kill} ended by itself")
        os.close(answers)
        for _ in range(coins.randrange(10)):
            log.step()
    log.write(whole=True)
    child, answers = _fork("--follow", "--state", "state", "--every", "1")
    last, text = {"updates": 0, "exact": 0}, b""
    while last["updates"] < log.rows and select.select([answers], [], [], _PATIENCE_SECONDS)[0]:
        if not (data := os.read(answers, 2**16)):
            break
        *lines, text = (text + data).split(b"\n")
        last = json.loads(lines[-1]) if lines else last
    os.kill(child, signal.SIGTERM)
    os.waitpid(child, 0)
    return log.rows, last["updates"], last["exact"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(json.dumps(trial(int(sys.argv[1]))))
