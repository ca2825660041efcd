"""The bytes that the planner promises, and those that the built wrappers hold."""

import gc
from collections.abc import Iterator
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from oblivious.runtime.memory import fits, format_bytes
from robustify._output.figures import COLOURS
from robustify.advice import SQLiteLog
from robustify.lab.experiments._experiment import Experiment, Row, grouped
from robustify.planner import plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The log of an advice wrapper is the other party, and holds the whole stream.
_NOT_THE_WRAPPERS = type | ModuleType | FunctionType | BuiltinFunctionType | SQLiteLog


def settings(quick: bool) -> Iterator[Row]:
    for power in range(1, 5 if quick else 8):
        yield {
            "queries": 10**power,
            "alpha": 0.2,
            "beta": 0.01,
            "interruptions": 8,
            "flips": 100,
            "eta": 100,
            "distinct_keys": 10**6,
            "largest_built": 2 * 10**8 if quick else 15 * 10**8,
        }


def trial(*, largest_built: int, seed: int, **target: Any) -> Iterator[Row]:
    plain = plan("f2", **{**target, "interruptions": 0})["plain"]
    for row in (plain, *plan("f2", **target)):
        measured = None
        if row.nbytes <= largest_built and fits(4 * row.nbytes):
            wrapper = row.build(seed=seed, start_exact=False)
            wrapper.update_many(range(100))
            measured = _held_bytes(wrapper)
        yield {
            "method": row.method,
            "base": row.base,
            "copies": row.copies,
            "planned_bytes": row.nbytes,
            "measured_bytes": measured,
        }


def _held_bytes(root: object) -> int:
    """Every array and buffer that can be reached, found without asking any `nbytes` of ours."""
    total, seen, waiting = 0, set(), [root]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, _NOT_THE_WRAPPERS):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray) and item.base is not None:
            waiting.append(item.base)
        elif isinstance(item, np.ndarray | bytearray):
            total += np.asarray(item).nbytes
        else:
            waiting += gc.get_referents(item)
    return total


def draw(rows: list[Row], figure: "Figure") -> None:
    axes = figure.subplots()
    figure.suptitle("Certified memory: lines are planned, dots are measured")
    first = rows[0]
    names = "alpha", "beta", "interruptions", "flips", "eta"
    axes.set_title(", ".join(f"{name} = {first[name]}" for name in names), fontsize="medium")
    labels = {"exact": f"exact, {first['distinct_keys']:,} keys", "plain": "plain: not robust"}
    groups = grouped(rows, "method")
    for method in sorted(groups, key=lambda method: -groups[method][-1]["planned_bytes"]):
        queries, colour = [row["queries"] for row in groups[method]], COLOURS[method]
        planned = [row["planned_bytes"] for row in groups[method]]
        measured = [row["measured_bytes"] or np.nan for row in groups[method]]
        axes.loglog(queries, planned, color=colour, label=labels.get(method, method))
        axes.loglog(queries, measured, "o", color=colour, markersize=5)
    axes.set(xlabel="queries", ylabel="memory")
    axes.yaxis.set_major_formatter(lambda value, _: format_bytes(value))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=1)
