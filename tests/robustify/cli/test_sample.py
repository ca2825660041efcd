import csv
import json
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import pytest

ROWS = ["name,kilos", "gnat,1e-30", "whale,1e30", "ghost,0", "ox,700", "ox,-0"]


@pytest.fixture
def sample(command):
    Path("a.csv").write_text("\n".join(ROWS))
    return partial(command, "sample", "--seed", 1)


@pytest.mark.parametrize("flags", ["", "--size 5", "--rate 1"])
def test_a_short_file_comes_back_whole(sample, flags):
    assert sample("a.csv", *flags.split()) == (0, ROWS, ["robustify: a sample of 5 of 5 rows"])


def test_rows_keep_their_order_across_blocks(sample):
    Path("long.csv").write_text("n,pad\n" + "".join(f"{n},{'x' * 99}\n" for n in range(30_000)))
    numbers = [int(json.loads(line)["n"]) for line in sample("long.csv", "--size", 99, "--json")[1]]
    assert numbers == sorted(set(numbers))
    # All 99 would miss a third of the file with probability 4e-18.
    assert (len(numbers), numbers[0] < 10_000, numbers[-1] >= 20_000) == (99, True, True)


def test_with_replacement(sample):
    _, lines, _ = sample("a.csv", "--size", 20, "--replace")
    assert (len(lines), set(lines) <= set(ROWS)) == (21, True)


@pytest.mark.parametrize("scheme", ["successive", "product"])
def test_by_weight(sample, scheme):
    _, lines, _ = sample("a.csv", "--size", 2, "--weight", "kilos", "--scheme", scheme)
    assert lines == ["name,kilos", "whale,1e30", "ox,700"]


def test_each_format_comes_back_as_it_was(sample):
    Path("a.jsonl").write_text('{"a": [1, 2.50]}\n\n{"b": "\x9b"}\n', encoding="utf-8")
    assert sample("a.jsonl")[1] == ['{"a": [1, 2.50]}', '{"b": "\\u009b"}']
    Path("a.txt").write_text("one, two\n\n\x1b[31mthree\n")
    assert sample("a.txt")[1] == ["one, two", "\\x1b[31mthree"]
    pyarrow.parquet.write_table(pa.table({"n": [7, None], "x": [float("nan"), -1]}), "a.parquet")
    assert sample("a.parquet", "--json")[1] == ['{"n": 7, "x": null}', '{"n": null, "x": -1.0}']


def test_text_stays_text(sample):
    cells = ["=1+1", "@SUM(A1)", " -2+3", "-2.5", "\x1b[2J", "[bold]x"]
    with open("odd.csv", "w", newline="") as file:
        csv.writer(file).writerows([["=key"], *([cell] for cell in cells)])
    safe = ["'=key", "'=1+1", "'@SUM(A1)", "' -2+3", "-2.5", "\\x1b[2J", "[bold]x"]
    assert sample("odd.csv")[1] == safe
    assert [json.loads(line)["=key"] for line in sample("odd.csv", "--json")[1]] == cells
    table = "".join(sample("odd.csv", "--heavy-hitters", 0.1)[1])
    assert ("\x1b" in table, "\\x1b[2J" in table, "[bold]x" in table) == (False, True, True)


def test_quantiles(sample):
    Path("n.txt").write_text("3\nNA\n1\n2\n")
    status, lines, errors = sample("n.txt", "--quantiles", "0,0.5,1", "--json")
    assert (status, [json.loads(line)["value"] for line in lines]) == (0, [1, 2, 3])
    assert errors[1].startswith("robustify: certified: alpha = 0.05")
    assert errors[-1] == "robustify: left out 1 row(s) with no number"


def test_heavy_hitters(sample):
    _, lines, _ = sample("a.csv", "--column", "name", "--heavy-hitters", 0.3)
    assert [line.split() for line in lines] == [["key", "share"], ["ox", "40.00%"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "No such file"),
        ("a.csv --rate 2", "rate"),
        ("a.csv --rate 0.5 --size 3", "--size does not go with --rate"),
        ("a.csv --column name", "--column needs --quantiles or --heavy-hitters"),
        ("a.csv --weight name", "line 2: 'gnat'"),
        ("bad.csv --weight w", "line 3: the weight is negative"),
        ("bad.csv --weight v", "line 2: the weight is missing"),
        ("a.csv --quantiles 0.5", "--column; the columns are 'name', 'kilos'"),
        ("a.csv --quantiles 50 --column kilos", "--quantiles must be shares"),
        ("bad.csv --quantiles 0.5 --column v", "no numbers"),
        ("a.csv --heavy-hitters 0 --column name", "--heavy-hitters must be"),
        ("a.csv --heavy-hitters 0.1 --alpha 0.2 --column name", "at least alpha"),
        ("a.csv --size 1000000000000000 --replace", "would take"),
    ],
)
def test_a_mistake_is_one_line(sample, arguments, message):
    Path("bad.csv").write_text("w,v\n1,\n-1,\n")
    status, lines, (error,) = sample(*arguments.split())
    assert (status, lines) == (2, [])
    assert message in error
