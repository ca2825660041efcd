"""The rules of the layout, read from the source. Stubs and `TYPE_CHECKING` blocks count too."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

from oblivious import Sketch
from oblivious.registry import by_attribute
from robustify.core.methods import methods

ROOT = Path(__file__).parent.parent
PACKAGES = "oblivious", "proofs", "robustify"


def sources():
    """Each file's module and package, as tuples of names, with its syntax tree."""
    for path in (path for name in PACKAGES for path in sorted((ROOT / name).rglob("*.py*"))):
        if path.suffix in (".py", ".pyi"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            module = parts[:-1] if parts[-1] == "__init__" else parts
            yield module, parts[:-1], ast.parse(path.read_text())


SOURCES = list(sources())
MODULES = {module for module, _, _ in SOURCES}


def imported(package, tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        if isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            source = start + tuple(node.module.split(".") if node.module else ())
            yield from ((*source, alias.name) for alias in node.names)


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def trespasses(package, tree):
    """A private module or name belongs to the package that it is in, with that one's own parts."""
    for path in imported(package, tree):
        for depth in (depth for depth, name in enumerate(path) if is_private(name)):
            owner = path[:depth]
            if owner in MODULES and not (ROOT / Path(*owner)).is_dir():
                owner = owner[:-1]
            if path[0] in PACKAGES and package[: len(owner)] != owner:
                yield ".".join(path)


def cycle_among(edges):
    """Of modules, or of the packages that two modules are in."""
    graph = {}
    for source, target in edges:
        graph.setdefault(source, set()).add(target)
        shared = next(
            (i for i, (a, b) in enumerate(zip(source, target, strict=False)) if a != b), None
        )
        if shared is not None:
            graph.setdefault(("in", *source[: shared + 1]), set()).add(
                ("in", *target[: shared + 1])
            )
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_private_import_crosses_a_package():
    found = [(module, x) for module, package, tree in SOURCES for x in trespasses(package, tree)]
    assert found == []


def test_there_is_no_import_cycle():
    edges = [
        (module, path if path in MODULES else path[:-1])
        for module, package, tree in SOURCES
        for path in imported(package, tree)
        if path[0] in PACKAGES
    ]
    assert cycle_among(edges) is None


@pytest.mark.parametrize(
    ("line", "allowed"),
    [
        ("from oblivious.ams._shape import Shape", False),
        ("from oblivious.keys.batch import _chunks", False),
        ("from robustify.planner import _row", False),
        ("import robustify.sampling._uniform", False),
        ("from ..planner._row import PlanRow", False),
        ("from robustify.cli._feed import Feed", True),
        ("from robustify._output.atomic import write_atomically", True),
    ],
)
def test_the_check_of_private_imports(line, allowed):
    assert (not list(trespasses(("robustify", "cli"), ast.parse(line)))) == allowed


def test_the_check_of_cycles():
    there = ("p", "a", "x"), ("p", "b", "x")
    assert cycle_among([there]) is None
    assert cycle_among([there, there[::-1]])
    assert cycle_among([there, (("p", "b", "y"), ("p", "a", "y"))])


@pytest.mark.parametrize("tool", ["planner", "cli", "checkpoints"])
def test_a_tool_names_no_kind_and_touches_no_private_attribute(tool):
    kinds = {kind.__name__ for kind in (*methods().values(), *by_attribute("planned_as").values())}
    assert {"AMS", "RobustMedian"} <= kinds
    found = []
    for module, _, tree in (each for each in SOURCES if each[1] == ("robustify", tool)):
        for node in ast.walk(tree):
            name = getattr(node, "id", None) or getattr(node, "attr", getattr(node, "name", None))
            of_another = isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
            if name in kinds or (of_another and is_private(name)):
                found.append((module, name))
    assert found == []


def test_every_exported_name_exists_and_every_built_in_kind_is_registered():
    registered = {*methods().values(), *by_attribute("planned_as").values()}
    for stub in (path for name in PACKAGES for path in (ROOT / name).rglob("__init__.pyi")):
        package = import_module(".".join(stub.parent.relative_to(ROOT).parts))
        for kind in (getattr(package, name) for name in package.__all__):
            if isinstance(kind, type) and (
                getattr(kind, "method", None) or Sketch in kind.__mro__[1:]
            ):
                assert kind in registered
