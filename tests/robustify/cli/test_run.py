import io
import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from robustify.advice import SQLiteLog
from robustify.cli import invoke, main
from robustify.io.flights import flights_path

COMMAND = [sys.executable, "-m", "robustify"]


@pytest.fixture
def run(command, tmp_path):
    (tmp_path / "a.csv").write_text("key,n\na,1\na,2\n,1\nb,4\na,-3\nb,1\n")
    return partial(command, "run")


@pytest.mark.parametrize(
    "method",
    [
        "interruptions",
        "switching",
        "median",
        "sparse-vector",
        "advice",
        "one-copy",
        "plain",
        "exact",
    ],
)
def test_the_flights(run, method):
    options = "--key", "tailnum", "--method", method, "--exact", "--json", "--seed", 1
    status, (line,), errors = run(flights_path(), *options)
    assert errors[0].startswith(f"robustify: {method}")
    assert errors[1].startswith("robustify: certified: alpha = 0.2")
    result = json.loads(line)
    assert (status, result["updates"], result["exact"]) == (0, 336_776, 63_032_928)
    assert result["estimate"] == pytest.approx(63_032_928, rel=0.2)


def test_answers_come_every_n_rows_and_at_the_end(run):
    _, lines, errors = run(
        "a.csv", "--key", "key", "--weight", "n", "--every", 2, "--exact", "--json"
    )
    results = [json.loads(line) for line in lines]
    assert [(each["updates"], each["exact"]) for each in results] == [(2, 9), (4, 16), (5, 25)]
    assert "robustify: left out 1 row(s) with an empty key" in errors


def test_a_file_is_planned_for_the_answers_that_it_needs(run):
    status, lines, errors = run(
        "a.csv", "--key", "key", "--every", 2, "--json", "--method", "one-copy"
    )
    assert (status, len(lines)) == (0, 3)
    assert errors[0].startswith("robustify: one-copy, 3 x AMS(")


def test_a_size_of_ones_own_is_judged_truthfully(run):
    options = "--method", "median", "--copies", 51, "--width", 64, "--rows", 1, "--every", 1
    status, _, errors = run("a.csv", "--key", "key", *options, "--no-start-exact")
    assert (status, errors[0]) == (0, "robustify: median, 51 x AMS(width=64, rows=1), 37.7 kB")
    assert errors[1].startswith("robustify: not certified")


def test_the_table(run):
    _, lines, _ = run("a.csv", "--key", "key", "--method", "plain", "--exact", "--seed", 1)
    assert [line.split() for line in lines] == [
        ["updates", "estimate", "exact", "error", "low", "high"],
        ["5", "13", "13", "+0.00%", "13", "13"],
    ]


def test_an_empty_file(run, tmp_path):
    (tmp_path / "empty").touch()
    assert run("empty", "--json")[:2] == (
        0,
        ['{"updates": 0, "estimate": 0.0, "low": 0.0, "high": 0.0}'],
    )


def test_the_advice_log_is_kept_whole(run):
    assert run("a.csv", "--key", "key", "--method", "advice", "--advice-log", "log")[0] == 0
    with SQLiteLog("log") as log:
        assert [key for key, _ in log.updates()] == list("aabab")


def test_a_refusal_keeps_the_earlier_answers(run):
    status, lines, errors = run(
        "a.csv", "--key", "key", "--every", 1, "--max-queries", 2, "--json", "--no-start-exact"
    )
    assert (status, len(lines)) == (3, 2)
    assert "refused" in errors[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "No such file"),
        ("empty", "directory"),
        ("a.csv", "--key"),
        ("a.csv --key nope", "'key', 'n'"),
        ("a.csv --key key --weight key", "line 2"),
        ("a.csv --key key --alpha 2", "alpha"),
        ("a.csv --key key --alpha 1e-9", "alpha"),
        ("a.csv --key key --method median --alpha 0", "alpha"),
        ("a.csv --key key --every 0", "--every"),
        ("a.csv --key key --method magic", "--method"),
        ("a.csv --key key --encoding magic", "--encoding"),
        ("a.csv --key key --delimiter ab", "--delimiter"),
        ("a.csv --key key --weight n --method switching --insert-only", "deletion"),
        ("a.csv --key key --method advice --advice-log a.csv", "not a database"),
        ("a.csv --key key --weight n --insert-only", "deletion"),
        ("a.csv --key key --method interruptions --copies 5", "--copies"),
        ("a.csv --key key --advice-log log", "--method advice"),
        ("a.csv --key key --method one-copy --max-queries 1000000000000", "would take"),
        ("a.csv --key key --method median --copies 1000000000000000", "would take"),
        ("--nonsense", "--nonsense"),
    ],
)
def test_a_mistake_is_one_line(run, arguments, message):
    Path("empty").mkdir()
    status, lines, (error,) = run(*arguments.split())
    assert (status, lines) == (2, [])
    assert message in error


@pytest.mark.parametrize(("header", "options"), [("", []), ("key\n", ["--key", "key"])])
def test_a_pipe_gets_each_answer_before_it_sends_the_next_key(header, options):
    command = [*COMMAND, "run", "-", "--every", "1", "--exact", "--json", *options]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        child.stdin.write(header)
        for count in range(1, 4):
            print("a", file=child.stdin, flush=True)
            assert json.loads(child.stdout.readline())["exact"] == count**2
    assert child.returncode == 0


@pytest.mark.usefixtures("command")
def test_output_is_utf_8_in_any_locale(monkeypatch):
    Path("names.txt").write_text("Łódź\n", "utf-8")
    monkeypatch.setattr(sys, "argv", ["robustify", "sample", "names.txt", "--size", "1"])
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output := io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main()
    sys.stdout.flush()
    assert output.getvalue().decode().split() == ["Łódź"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pyarrow", "diffprivlib", "matplotlib"}


@pytest.mark.parametrize(
    ("flags", "truth"),
    [
        ("--stat f0", 3),
        ("--stat distinct --method median --copies 41 --size 64", 3),
        ("--stat f0 --method exact", 3),
        ("--stat l1", 60),
        ("--stat l1 --method advice --copies 41 --rows 301", 60),
    ],
)
def test_the_other_statistics(flags, truth, tmp_path, capsys):
    (path := tmp_path / "rows.csv").write_text("k,w\na,10\nb,20\na,10\nc,20\nd,0\n")
    arguments = f"run {path} --key k --weight w --exact --json --seed 1 {flags}"
    assert invoke(arguments.split()) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["exact"], answer["estimate"]) == (truth, pytest.approx(truth, rel=0.2))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--stat f0", "deletion"),
        ("--stat f0 --method advice", "not linear"),
        ("--stat l1 --width 5", "--width does not apply"),
        ("--method keyed", "needs --stat f0"),
    ],
)
def test_a_statistic_that_does_not_fit(flags, message, tmp_path, capsys):
    (path := tmp_path / "rows.csv").write_text("k,w\na,1\na,-1\n")
    assert invoke(f"run {path} --key k --weight w {flags}".split()) == 2
    assert message in capsys.readouterr().err
