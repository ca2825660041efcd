import json

import numpy as np

from robustify.cli import invoke
from robustify.cli._demo import _print_tables
from robustify.lab import Transcript
from robustify.lab.demo import STREAM_QUERIES, Result


def test_the_demo(tmp_path, capsys):
    assert invoke(["demo", "--json", "--plot", str(tmp_path / "demo.png")]) == 0
    rows = {row["name"]: row for row in map(json.loads, capsys.readouterr().out.splitlines())}
    assert {row["alpha"] for row in rows.values()} == {0.2}
    assert {row["queries"] for row in rows.values() if row["verdict"] != "refused"} == {2000}
    assert all(abs(row["flights"]["answer"] / 63_032_928 - 1) < 0.2 for row in rows.values())
    assert rows["plain AMS"]["error"] > 0.5
    assert rows["SketchSwitching"]["worst_error"] <= 0.2
    certified = {name for name, row in rows.items() if row["certified"]}
    assert certified == {"RoundedSketch", "RobustMedian", "RobustAdvice"}
    for name in ("RobustInterruptions", *certified):
        assert (rows[name]["verdict"], rows[name]["answered"]) == ("held", 2000)
    assert rows["RobustAdvice"]["epochs"] >= 2
    assert 1 <= rows["control AMS"]["bytes"] / rows["RoundedSketch"]["bytes"] < 1.01
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_verdicts(capsys):
    endings = {"held": [110], "refused": [110, None], "broken": [121, 100, None]}
    results = []
    for verdict, end in endings.items():
        answers = np.array([100] * STREAM_QUERIES + end, float)
        truths = np.full(len(answers), 100.0)
        transcript = Transcript(alpha=0.2, truths=truths, answers=answers, interruptions=1)
        results.append(Result(f"is-{verdict}", "", 1, None, transcript))
    _print_tables(results, 1)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[-1] for row in rows if len(row) == 8 and row[0].startswith("is-")] == list(endings)


def test_a_bad_plot_path_is_refused_at_once(tmp_path, capsys):
    assert invoke(["demo", "--plot", str(tmp_path / "nowhere" / "demo.png")]) == 2
    assert "--plot" in capsys.readouterr().err
