"""Code and command lines written for the release, commit 9533128, still work. Additions pass."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest

from robustify.cli import invoke
from tests.released_interface import call_of, commands, members, parameters

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text())
# Their values are checked at run time, so they are tried.
TRIED = "robustify run:--stat", "robustify run:--method"
TRIED += "robustify plan:--stat", "robustify plan:argument 0"

BY_POSITION = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL"
VARIADIC = "VAR_POSITIONAL", "VAR_KEYWORD"


def broken_calls(old, new):
    """How a call that fitted the `old` parameters may not fit the `new`, or mean another thing."""
    if old is None:
        return
    if new is None:
        yield "can no longer be called"
        return
    unmatched = list(new)
    for place, (name, kind, *default) in enumerate(old):
        if kind in VARIADIC:
            found = [each for each in new if each[1] == kind]
        elif kind == "POSITIONAL_ONLY":
            found = new[place : place + 1]
        else:
            found = [each for each in new if each[0] == name]
        if not found:
            yield f"{name} is gone"
            continue
        _, new_kind, *new_default = match = found[0]
        unmatched = [each for each in unmatched if each is not match]
        if new_kind != kind and (kind in VARIADIC or new_kind != "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {new_kind}"
        elif kind in BY_POSITION and new.index(match) != place:
            yield f"{name} has moved"
        if default and new_default != default:
            yield f"{name} no longer defaults to {default[0]}"
    for name, kind, *default in unmatched:
        if not default and kind not in VARIADIC:
            yield f"{name} is new and required"


def broken_names(path):
    module = import_module(path)
    if path.startswith("robustify.io."):
        return  # The release declared this package not public, so only its paths must stay.
    for name in set(RELEASED["modules"][path]) - set(getattr(module, "__all__", [])):
        yield f"{name} has left __all__"
    held = {}
    for key, old in RELEASED["names"].items():
        where, _, dotted = key.partition(":")
        name, _, member = dotted.partition(".")
        if where != path:
            continue
        if not hasattr(module, name):
            yield from [] if member else [f"{name} is gone"]
            continue
        thing = getattr(module, name)
        if name not in held:
            held[name] = members(thing) if inspect.isclass(thing) else {}
        if member and member not in held[name]:
            yield f"{dotted} is gone"
        elif member and old is None and held[name][member] is not None:
            yield f"{dotted} is now a method"
        else:
            new = held[name][member] if member else call_of(thing)
            yield from (f"{dotted}: {problem}" for problem in broken_calls(old, new))


def broken_flags(line, flags):
    released = {
        key.partition(":")[2]: old
        for key, old in RELEASED["flags"].items()
        if key.startswith(f"{line}:")
    }
    for flag, new in flags.items():
        if new["required"] and not released.get(flag, {}).get("required"):
            yield f"{flag} is now required"
    for flag, old in released.items():
        if (new := flags.get(flag)) is None:
            yield f"{flag} is gone"
            continue
        if new["takes_value"] != old["takes_value"] or old["repeats"] > new["repeats"]:
            yield f"{flag} takes another number of values"
        if not old["required"] and new["default"] != old["default"]:
            yield f"{flag} no longer defaults to {old['default']}"
        if f"{line}:{flag}" not in TRIED:
            yield from (f"{flag} has lost {x}" for x in old["choices"] if x not in new["choices"])


@pytest.mark.parametrize("path", RELEASED["modules"])
def test_a_module_keeps_its_names_and_parameters(path):
    problems = list(broken_names(path))
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize("line", RELEASED["commands"])
def test_a_command_keeps_its_flags_and_choices(line):
    problems = list(broken_flags(line, commands()[line]))
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize(
    ("key", "value"), [(key, value) for key in TRIED for value in RELEASED["flags"][key]["choices"]]
)
def test_a_statistic_or_a_method_is_still_accepted(key, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("keys.csv").write_text("key\na\nb\na\n")
    command, flag = key.removeprefix("robustify ").split(":")
    arguments = [flag, value] if flag.startswith("--") else [value]
    if command == "run":
        arguments += ["keys.csv", "--key", "key", "--seed", "1"]
        arguments += ["--stat", "f0"] if value == "keyed" else []
    else:
        arguments += ["--queries", "1"]
    assert invoke([command, *arguments, "--alpha", "0.5"]) == 0


@pytest.mark.parametrize(
    ("new", "problems"),
    [
        (lambda a, b=1, *, c=2: 0, []),
        (lambda a=0, b=1, d=3, c=2, *rest, e=4, **more: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, b=1, *, c=3: 0, ["c no longer defaults to 2"]),
        (lambda a, b, *, c=2: 0, ["b no longer defaults to 1"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["b has moved"]),
        (lambda a, *, b=1, c=2: 0, ["b is now KEYWORD_ONLY"]),
        (lambda a, /, b=1, *, c=2: 0, ["a is now POSITIONAL_ONLY"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is new and required"]),
        (None, ["can no longer be called"]),
    ],
)
def test_which_changes_of_parameters_count(new, problems):
    assert list(broken_calls(parameters(lambda a, b=1, *, c=2: 0), parameters(new))) == problems


def test_a_lost_name_method_or_attribute_is_noticed(monkeypatch):
    monkeypatch.delattr("robustify.budget.Allowance")
    monkeypatch.setattr("robustify.budget.__all__", ["Allowance"])
    changed = type("Plan", (), {"__module__": "robustify.planner", "best": lambda self: 0})
    monkeypatch.setattr("robustify.planner.Plan", changed)
    assert {*broken_names("robustify.budget")} == {"Allowance is gone", "Budget has left __all__"}
    expected = {"Plan.__len__ is gone", "Plan.notes is gone", "Plan.best is now a method"}
    assert {*broken_names("robustify.planner")} >= expected


def test_a_lost_flag_or_choice_is_noticed():
    flags = commands()["robustify sample"]
    flags["--new"] = {**flags.pop("--format"), "required": True}
    flags["--scheme"]["choices"].remove("product")
    expected = {"--format is gone", "--new is now required", "--scheme has lost product"}
    assert {*broken_flags("robustify sample", flags)} == expected
