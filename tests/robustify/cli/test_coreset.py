import csv
import json
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest


@pytest.fixture
def coreset(command):
    Path("a.csv").write_text("x,y,name\n1,2,a\n3,,b\n0,0,c\n5,6,d\n")
    Path("e.txt").write_text("# baskets\nb a\n\nc,b a\nlonely\na  b\n")
    return partial(command, "coreset")


def test_rows(coreset):
    status, lines, errors = coreset("rows", "a.csv", "--columns", "y,X", "--skip-missing")
    assert (status, lines) == (0, ["y,x,weight", "2.0,1.0,1.0", "6.0,5.0,1.0"])
    assert errors[1].startswith("robustify: certified: alpha = 0.25")
    assert errors[-1] == "robustify: left out 1 row(s) with a missing number"


def test_a_coreset_can_be_read_back_with_its_weights(coreset):
    rows = np.random.default_rng(1).normal(size=(30_000, 2))
    np.savetxt("rows.txt", rows)
    flags = "--no-header", "--delimiter", " ", "--seed", 1, "--beta", 1e-6
    Path("kept.csv").write_text("\n".join(coreset("rows", "rows.txt", *flags)[1]))
    _, lines, _ = coreset("rows", "kept.csv", "--weight", "weight", "--json", "--seed", 2)
    kept = np.array([list(json.loads(line).values()) for line in lines])
    assert len(kept) < len(rows) / 2
    assert kept[:, 2] @ kept[:, :2] ** 2 == pytest.approx((rows**2).sum(axis=0), rel=0.25)


def test_hyperedges_in_every_format(coreset):
    edges = [["b", "a"], ["c", "b", "a"], ["lonely"], ["a", "b"]]
    Path("e.jsonl").write_text("\n".join(json.dumps({"id": 1, "e": edge}) for edge in edges))
    pyarrow.parquet.write_table(pa.table({"e": edges}), "e.parquet")
    Path("ends.csv").write_text("u;v;z;w\na;b;;1,5\nc;b;a;1\nb;a;;0,5\n")
    expected = ["edge,weight", "a b,2.0", "a b c,1.0"]
    Path("again.csv").write_text("\n".join(expected))
    for arguments in (
        "e.txt",
        "e.jsonl --edge e",
        "e.parquet",
        "ends.csv --edge u,v,z --weight w",
        "again.csv --edge edge --weight weight",
    ):
        assert coreset("hyperedges", *arguments.split())[:2] == (0, expected)


def test_a_vertex_is_no_formula(coreset):
    Path("odd.txt").write_text("=1+1 x\n")
    assert list(csv.reader(coreset("hyperedges", "odd.txt")[1]))[1] == ["'=1+1 x", "1.0"]
    (line,) = coreset("hyperedges", "odd.txt", "--json")[1]
    assert json.loads(line) == {"edge": ["=1+1", "x"], "weight": 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rows a.csv", "line 2: 'a' in column 'name' is not a number"),
        ("rows a.csv --columns x,y", "line 3 has no number in column 'y': --skip-missing"),
        ("rows a.csv --columns z", "the columns are 'x', 'y', 'name'"),
        ("rows a.csv --columns x --p 0", "p must be above 0"),
        ("rows a.csv --columns x --amplification 0.5", "at least 1"),
        ("hyperedges a.csv", "--edge"),
        ("hyperedges e.txt --vertices 2", "more than --vertices 2"),
        ("hyperedges -", "give --vertices"),
        ("hyperedges missing.txt", "No such file"),
    ],
)
def test_a_mistake_is_one_line(coreset, arguments, message):
    status, lines, (error,) = coreset(*arguments.split())
    assert (status, lines) == (2, [])
    assert message in error


def test_the_barrier_rule_keeps_fewer_rows(coreset):
    np.savetxt("rows.txt", np.random.default_rng(1).normal(size=(30_000, 2)))
    flags = "rows", "rows.txt", "--no-header", "--delimiter", " ", "--seed", 1
    status, lines, errors = coreset(*flags, "--method", "barrier")
    assert status == 0
    assert "beta = 0," in errors[1]
    assert len(lines) < len(coreset(*flags)[1]) / 2
    assert coreset(*flags, "--method", "barrier", "--p", 1)[0] == 2
