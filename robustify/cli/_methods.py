"""From the options of `robustify run` to a wrapper, by way of the planner."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from typing import Any

from oblivious.exact import EXACT
from oblivious.runtime.memory import format_bytes
from robustify.advice import AdviceSource
from robustify.cli._feed import Progress
from robustify.core.request import Request
from robustify.core.wrapper import Wrapper
from robustify.planner import PlanRow
from robustify.planner.plans import make_plan

_INTERRUPTIONS = 4
_FLIPS = 200
ETA = 100
_EXACT_KEYS = 4096  # The table grows from there.


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """What the user fixed, whether or not it can be certified."""

    width: int | None
    rows: int | None
    size: int | None
    copies: int | None


def choose(request: Request, method: str | None, overrides: Overrides) -> PlanRow:
    """The row of `method`, or the best."""
    if method == "keyed" and request.statistic != "f0":
        raise ValueError("--method keyed needs --stat f0")
    plan = make_plan(_with_default_limit(request, method), only=method)
    row = plan.best if method is None else plan[method]
    shape = {"width": overrides.width, "rows": overrides.rows, "size": overrides.size}
    shape = {name: value for name, value in shape.items() if value is not None}
    if not shape and overrides.copies is None:
        return row
    design: Any = row._design
    if design is None or (overrides.copies is not None and "copies" not in row.options):
        flags = f"--{next(iter(shape))}" if overrides.copies is None else "--copies"
        raise ValueError(f"the {row.method} method takes no {flags}: choose one with --method")
    if unknown := [name for name in shape if name not in design.options]:
        raise ValueError(f"--{unknown[0]} does not apply to {design}")
    options = {**row.options, **({"copies": overrides.copies} if overrides.copies else {})}
    # The wrapper itself will check that the new size fits in memory.
    return replace(row, _design=replace(design, **shape), options=options, nbytes=0)


def start(
    settings: dict[str, Any],
    queries: int,
    new_source: Callable[[], AdviceSource],
    resources: ExitStack,
) -> Progress:
    """`settings` are the options of `run` that shape the wrapper."""
    names = [each.name for each in fields(Request) if each.name in settings]
    limits = {name: settings[name] for name in names}
    limits["eta"] = limits["eta"] or (ETA if limits["bits_per_advice"] else None)
    request = Request(statistic=settings["stat"], queries=queries, **limits)
    overrides = Overrides(**{each.name: settings[each.name] for each in fields(Overrides)})
    row = choose(request, settings["method"], overrides)
    if row.method != "advice" and settings["advice_log"]:
        raise ValueError("--advice-log needs --method advice")
    source: Any = new_source() if row.method == "advice" else None
    if source is not None:
        resources.callback(source.close)
    wrapper = row.build(seed=settings["seed"], advice=source)
    exact = EXACT[request.statistic]() if settings["exact"] else None
    return Progress(wrapper, describe(row, wrapper), settings, exact)


def describe(row: PlanRow, wrapper: Wrapper[Any]) -> str:
    copies = f", {wrapper.copies:,} x {row.base}" if row.base else ""
    return f"{row.method}{copies}, {format_bytes(wrapper.nbytes)}"


def _with_default_limit(request: Request, method: str | None) -> Request:
    """A method needs the limit that it is built for. With no method, some limit is assumed."""
    seldom_moves = request.flips is not None or request.insert_only
    limited = seldom_moves or request.eta is not None or request.interruptions is not None
    if method == "plain":
        return replace(request, interruptions=0)
    if request.interruptions is None and (method == "interruptions" or not (method or limited)):
        return replace(request, interruptions=_INTERRUPTIONS)
    if method in ("switching", "sparse-vector") and not seldom_moves:
        return replace(request, flips=_FLIPS)
    if method == "advice" and request.eta is None:
        return replace(request, eta=ETA)
    if method == "exact" and request.distinct_keys is None:
        return replace(request, distinct_keys=_EXACT_KEYS)
    return request
