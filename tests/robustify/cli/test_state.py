import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from oblivious import AMS
from robustify import PlainSketch, load, save
from robustify.advice import SQLiteLog
from tests.robustify.checkpoints.catalogue import FIXTURES

FLAGS = "--key", "key", "--json", "--state", "state"
ADVICE = (
    *("--method", "advice", "--copies", "21", "--width", "64", "--rows", "1", "--eta", "2"),
    *("--max-queries", "1000", "--seed", "1", "--exact", "--no-start-exact"),
)

# Each child is forked from one warm process, which saves twenty imports.
_KILLER = """
import os, sys, time
from robustify.cli import invoke
from robustify.privacy.mechanisms import mechanism
mechanism("Exponential")
invoke(sys.argv[1:-2])
for line in sys.stdin:
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        os.dup2(writing, 1)
        os._exit(invoke(sys.argv[1:]))
    os.close(writing)
    with open(reading) as output:
        printed = output.readline()
        time.sleep(float(line))
        os.kill(child, 9)
        printed += output.read()
    print(printed + f"ended {os.waitpid(child, 0)[1]}", flush=True)
"""


@pytest.fixture
def run(command):
    Path("a.csv").write_text("key\na\nb\na\n")
    Path("b.csv").write_text("key\nb\nb\n")

    def run(*arguments):
        status, lines, errors = command("run", *arguments, *FLAGS)
        return errors[-1] if status else [json.loads(line) for line in lines]

    return run


def totals(answers):
    return answers[-1]["updates"], answers[-1]["exact"]


def test_files_add_up_and_none_counts_twice(run):
    assert totals(run("a.csv", "--exact", "--no-start-exact")) == totals(run("a.csv")) == (3, 5)
    assert totals(run("b.csv")) == totals(run("./a.csv")) == (5, 13)
    with open("a.csv", "a") as file:
        file.write("c\n")
    assert totals(run("a.csv")) == (6, 14)
    assert load("state").budget.queries.spent == 3


def test_a_doubtful_input_is_refused_until_it_is_named(run):
    run("a.csv", "--exact")
    Path("moved.csv").write_text(Path("a.csv").read_text() + "c\n")
    assert "--input-name a.csv" in run("moved.csv")
    assert totals(run("moved.csv", "--input-name", "a.csv")) == (4, 6)
    for content in "key\nz\n", "key\nz\nz\nz\nz\n":
        Path("a.csv").write_text(content)
        assert "no longer begins" in run("a.csv")
    assert totals(run("a.csv", "--input-name", "tuesday")) == (8, 22)


def test_a_pipe_is_new_unless_the_last_was_cut_off(run, monkeypatch):
    def pipe(content, *flags):
        Path("piped").write_text(content)
        with open("piped") as stream:
            monkeypatch.setattr(sys, "stdin", stream)
            return run("-", *flags)

    pipe("key\na\n", "--exact")
    assert totals(pipe("key\na\n")) == (2, 4)
    assert "quote" in pipe('key\nb\n"', "--every", 1)
    assert "stopped after 1 row(s)" in pipe("key\nb\nc\n")
    assert "not be empty" in pipe("key\nb\nc\n", "--input-name", "")
    assert totals(pipe("key\nb\nc\n", "--input-name", "-")) == (4, 6)
    with open(os.devnull) as unwritable, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", unwritable)
        assert "not writable" in pipe("key\nd\n", "--input-name", "monday")
    assert "--input-name monday" in pipe("key\nd\n")


def test_the_configuration_is_that_of_the_state(run):
    run("a.csv", "--alpha", 0.3)
    assert run("b.csv", "--alpha", 0.3)[-1]["updates"] == 5
    assert "another --alpha" in run("b.csv", "--alpha", 0.2)
    assert "another --exact" in run("b.csv", "--exact")


def test_a_refusal_keeps_the_rows_and_the_budget(run):
    run("a.csv", "--max-queries", 1, "--no-start-exact")
    for _ in range(2):
        assert "refused" in run("b.csv")


def test_a_state_starts_exact_and_outgrows_its_table(run):
    for _ in range(2):
        assert run("a.csv", "--max-queries", 1, "--seed", 1)[-1]["estimate"] == 5
    assert load("state").budget.queries.spent == 0
    Path("many.csv").write_text("\n".join(["key", *map(str, range(20_000))]))
    assert run("many.csv")[-1]["estimate"] == pytest.approx(20_005, rel=0.2)
    assert load("state").budget.exhausted


def test_a_state_of_format_1_resumes(run):
    """It has counted a.csv with --exact, and then a pipe of one "c" that was cut off."""
    shutil.copy(FIXTURES / "run.state", "state")
    assert "another --alpha" in run("a.csv", "--alpha", 0.2)
    assert "stopped after 1 row(s)" in run("-")
    shutil.copy("a.csv", "moved.csv")
    assert "--input-name a.csv" in run("moved.csv")
    with open("a.csv", "a") as file:
        file.write("c\n")
    answers = run("a.csv", "--alpha", 0.3)
    assert (totals(answers), answers[0]["estimate"]) == ((5, 9), pytest.approx(8.631188))
    assert load("state").budget.queries.spent == 3


def test_a_wrapper_saved_from_python(run):
    save(PlainSketch(AMS(1024), alpha=0.2, seed=1), "state")
    interval = {"low": pytest.approx(5 / 1.2), "high": pytest.approx(5 / 0.8)}
    assert run("a.csv") == [{"updates": 3, "estimate": 5} | interval]


def test_a_second_process_and_a_damaged_state_are_refused(run):
    with FileLock("state.lock"):
        assert "another process" in run("a.csv")
    assert "two files" in run("a.csv", "--method", "advice", "--advice-log", "./state")
    Path("state").write_text("precious")
    assert "not a robustify checkpoint" in run("a.csv")
    assert Path("state").read_text() == "precious"


def write_keys(count):
    keys = [f"k{number}" for number in random.Random(1).choices(range(300), k=count)]
    Path("keys.csv").write_text("\n".join(["key", *keys]))
    return keys


def check_against(unbroken, printed, keys):
    assert printed[-1] == unbroken[-1]
    assert all(answer in unbroken for answer in printed)
    with SQLiteLog("state.log") as log:
        assert [key for key, _ in log.updates()] == keys
    assert load("state").budget.queries.spent == len(unbroken)


def test_twenty_kills_lose_nothing(run):
    keys, options = write_keys(30_000), ["keys.csv", *ADVICE, "--every", "200"]
    script = [sys.executable, "-c", _KILLER, "run", *options, *FLAGS]
    delays = "".join(f"{random.Random(n).uniform(0, 0.012)}\n" for n in range(20))
    lines = subprocess.run(script, input=delays, text=True, capture_output=True).stdout.splitlines()
    assert lines.count(f"ended {signal.SIGKILL:d}") == 20
    answers = [json.loads(line) for line in lines if line.startswith("{")]
    unbroken, printed = answers[:150], answers[150:]
    assert [each["updates"] for each in printed] == sorted({each["updates"] for each in printed})
    check_against(unbroken, printed + run(*options), keys)
    assert not list(Path().glob(".*.tmp"))


@pytest.mark.parametrize("most_bytes", [20_000, 100_000])  # The state fails first, or the log.
def test_a_full_disk_loses_nothing(run, command, most_bytes):
    keys, options = write_keys(9000), [*ADVICE, "--every", "300"]
    _, lines, _ = command("run", "keys.csv", *options, *FLAGS[:-2])
    write_keys(600)
    run("keys.csv", *options)
    write_keys(9000)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        status, printed, errors = command("run", "keys.csv", *options, *FLAGS)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, "state" in errors[-1]) == (2, True)
    printed = [*map(json.loads, printed), *run("keys.csv", *options)]
    check_against(list(map(json.loads, lines)), printed, keys)
