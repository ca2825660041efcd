import re
import runpy
from pathlib import Path

import pytest

from oblivious.runtime import secret as _secret

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def repeatable(monkeypatch, tmp_path):
    monkeypatch.setattr(_secret, "token_bytes", bytes)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_prints_answers_within_alpha(path, capsys):
    runpy.run_path(str(path))
    pairs = re.findall(r"(\S+) \(exactly (\S+)\)", capsys.readouterr().out.replace(",", ""))
    assert pairs
    for answer, truth in pairs:
        assert float(answer) == pytest.approx(float(truth), rel=0.2)
