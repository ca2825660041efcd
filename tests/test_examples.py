import re
import runpy
from pathlib import Path

import pytest

from oblivious.runtime import secret as _secret

ROOT = Path(__file__).parent.parent
# What an example is there to show, besides answers that are right.
CLAIMS = {
    "checkpoint": r"364 left\n.*363 left\n.*362 left",
    "cut_sparsifier": r"accepted; certified",
    "dask_parquet": r"from 200,000 rows",
    "one_copy_per_query": r"day 3: [\d,]+ .*\nday 4: refused",
    "own_adversary": r"plain: <broken.*\nwrapped: <held",
    "plan_and_build": r"(?s)chained \(best\).*\ncertified",
    "protect_hll": r"bare: \d{3},\d{3} for \d\d,\d{3} keys",
    "robust_advice": r"the log holds 2,000 updates",
    "robust_interruptions": r"so now 20 servers",
    "robust_median": r"queries left: 1\n",
    "robust_quantiles": r"of 1,000,000 orders; certified",
}


@pytest.fixture(autouse=True)
def repeatable(monkeypatch, tmp_path):
    monkeypatch.setattr(_secret, "token_bytes", bytes)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_prints_answers_within_alpha(path, capsys):
    runpy.run_path(str(path))
    printed = capsys.readouterr().out
    assert re.search(CLAIMS.get(path.stem, ""), printed), printed
    pairs = re.findall(r"(\S+) \(exactly (\S+)\)", printed.replace(",", ""))
    assert pairs
    for answer, truth in pairs:
        assert float(answer) == pytest.approx(float(truth), rel=0.2)
