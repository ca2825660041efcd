import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from oblivious.runtime import secret as _secret
from robustify import plan
from robustify.cli import invoke

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    return [line for line in lines if line.startswith("robustify ")]


@pytest.fixture(autouse=True)
def repeatable(monkeypatch, tmp_path):
    monkeypatch.setattr(_secret, "token_bytes", bytes)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_on_a_page_runs(page, capsys):
    names = {"__name__": "page"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert capsys.readouterr().out


@pytest.mark.parametrize("command", commands())
def test_a_command_in_the_manual_runs(command, capsys):
    rows = [f"N{row % 50},D{row % 7},{row % 90 - 10},{row % 13}" for row in range(300)]
    Path("flights.csv").write_text("\n".join(["tailnum,dest,dep_delay,distance", *rows]))
    assert invoke(shlex.split(command, comments=True)[1:]) == 0
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("proofs/*.md"))], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("part", ["", "advice", "cluster", "coresets", "lab", "sampling", None])
def test_the_reference_has_every_public_name(part):
    module = import_module("oblivious" if part is None else f"robustify.{part}".rstrip("."))
    listed = re.findall(r"`(\w+)", (ROOT / "docs/reference.md").read_text())
    assert set(module.__all__) <= set(listed)


def test_the_planner_page_shows_what_the_planner_prints():
    rows = plan("f2", alpha=0.2, beta=0.01, queries=10_000, interruptions=8, flips=100, eta=100)
    assert str(rows).startswith(blocks(ROOT / "docs/planner.md", "text")[0])
