import json

import pytest

from robustify import plan
from robustify.cli import invoke


def test_json_is_the_plan(capsys):
    assert invoke(["plan", "f2", "--queries", "10000", "--interruptions", "8", "--json"]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    rows = plan("f2", alpha=0.2, queries=10_000, interruptions=8)
    assert [(each["method"], each["nbytes"], each["best"]) for each in lines] == [
        (row.method, row.nbytes, row is rows.best) for row in rows
    ]


def test_the_table_and_the_plot(capsys, tmp_path):
    path = tmp_path / "plan.svg"
    assert (
        invoke(["plan", "--queries", "3000", "--against", "interruptions", "--plot", str(path)])
        == 0
    )
    output, errors = capsys.readouterr()
    assert "rounded (best)" in output
    assert "Best: RoundedSketch(AMS(" in output
    assert "interruptions, rounded is smaller than chained" in errors
    assert "rounded from" in path.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--alpha 2", "alpha"),
        ("--alpha nan", "alpha"),
        ("--beta 1e-300", "beta"),
        ("--queries 0", "--queries"),
        ("--bits-per-advice 8", "eta"),
        ("--plot plan.docx", "--plot"),
        ("f7", "f7"),
    ],
)
def test_a_mistake_is_one_line(capsys, arguments, message):
    assert invoke(["plan", *arguments.split()]) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert message in errors
