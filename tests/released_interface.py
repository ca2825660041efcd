"""Describes the public interface of whichever robustify is imported.

As a script, with a release first on PYTHONPATH, it prints `released_interface.json`. That file
stands for users' code, and must be written again only from a later release.
"""

import ast
import inspect
import json
import re
import textwrap
from enum import Enum
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

from typer.main import get_command

PACKAGES = "oblivious", "proofs", "robustify"
# Methods that users call through syntax or a built-in function.
SPECIAL = {
    f"__{name}__"
    for name in ("call", "contains", "enter", "exit", "getitem", "iter", "len", "next", "bool")
}


def _ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in PACKAGES


def _shown(default):
    """The same in every process, and wherever the default is defined."""
    if isinstance(default, Enum):
        return repr(default.value)
    if inspect.isroutine(default) or inspect.isclass(default):
        return default.__name__
    return re.sub(r"<(?:\w+\.)*(\w+) object at \w+>", r"<\1>", repr(default))


def parameters(function):
    """Each is a name, a kind, and a default if it has one. None if Python cannot tell."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [_shown(each.default)])]
        for each in found
    ]


@cache
def _set_on_instances(kind):
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(kind)))
    except OSError:  # It was made by a call.
        return set()
    return {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", None) == "self"
    }


def members(kind):
    """The parameters of each public method, and None for each attribute."""
    names = set()
    for parent in filter(_ours, kind.__mro__):
        names |= {*vars(parent), *inspect.get_annotations(parent), *_set_on_instances(parent)}
    found = {}
    for name in sorted(name for name in names if name[0] != "_" or name in SPECIAL):
        member = inspect.getattr_static(kind, name, None)
        if isinstance(member, classmethod | staticmethod):
            found[name] = parameters(getattr(kind, name))
        else:
            found[name] = parameters(member)[1:] if inspect.isfunction(member) else None
    return found


def call_of(thing):
    """Users do not call an enum's or a protocol's constructor, which varies with Python."""
    if inspect.isclass(thing) and (issubclass(thing, Enum) or vars(thing).get("_is_protocol")):
        return None
    return parameters(thing) if callable(thing) and _ours(thing) else None


def _choices(hint):
    """From the annotation, since where typer keeps them varies with its version."""
    if inspect.isclass(hint) and issubclass(hint, Enum):
        return [str(each.value) for each in hint]
    if get_origin(hint) is Literal:
        return list(map(str, get_args(hint)))
    return [choice for each in get_args(hint) for choice in _choices(each)]


def commands():
    """For each command line, its arguments by position and its options by each of their flags."""
    found, left = {}, [("robustify", get_command(import_module("robustify.cli").app))]
    for line, command in left:
        left += [(f"{line} {name}", sub) for name, sub in getattr(command, "commands", {}).items()]
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[line], hints = {}, get_type_hints(command.callback) if command.callback else {}
        for each in command.params:
            flags = [*each.opts, *each.secondary_opts]
            for name in [f"argument {arguments.index(each)}"] if each in arguments else flags:
                found[line][name] = {
                    "required": each.required,
                    "takes_value": not getattr(each, "is_flag", False),
                    "repeats": each.multiple or each.nargs == -1,
                    "default": _shown(each.default),
                    "choices": _choices(hints.get(each.name)),
                }
    return found


def _module_names():
    for package in PACKAGES:
        root = Path(import_module(package).__file__).parent
        for path in sorted(root.rglob("*.py")):
            parts = path.relative_to(root.parent).with_suffix("").parts
            parts = parts[:-1] if parts[-1] == "__init__" else parts
            if all(part[0] != "_" or part == "__main__" for part in parts):
                yield ".".join(parts)


def describe():
    modules, names = {}, {}
    for path in _module_names():
        module = import_module(path)
        modules[path] = sorted(getattr(module, "__all__", []))
        defined = [
            name
            for name, thing in vars(module).items()
            if name[0] != "_" and callable(thing) and getattr(thing, "__module__", "") == path
        ]
        for name in sorted({*modules[path], *defined}):
            thing = getattr(module, name)
            names[f"{path}:{name}"] = call_of(thing)
            if inspect.isclass(thing):
                names |= {f"{path}:{name}.{key}": each for key, each in members(thing).items()}
    flags = {
        f"{line}:{flag}": each for line, held in commands().items() for flag, each in held.items()
    }
    return {"modules": modules, "names": names, "commands": list(commands()), "flags": flags}


def _one_to_a_line(section):
    if isinstance(section, list):
        return json.dumps(section)
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    sections = (f'"{name}": {_one_to_a_line(each)}' for name, each in describe().items())
    print("{\n" + ",\n".join(sections) + "\n}")
