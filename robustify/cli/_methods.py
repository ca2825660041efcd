"""From the options of `robustify run` to a wrapper, by way of the planner."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from typing import Any

from oblivious.registry import by_attribute
from oblivious.runtime.memory import format_bytes
from oblivious.runtime.secret import Seed
from oblivious.statistics import sketch_named, table_named
from robustify.advice import AdviceSource
from robustify.cli._progress import Progress, Stream
from robustify.core.methods import method_named, with_copies
from robustify.core.request import Request
from robustify.core.wrapper import Wrapper
from robustify.planner import PlanRow
from robustify.planner.plans import make_plan

_INTERRUPTIONS = 4
ETA = 100


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """What the user fixed, whether or not it can be certified."""

    width: int | None
    rows: int | None
    size: int | None
    copies: int | None


def check_names(statistic: str, method: str | None) -> None:
    for flag, name, look_up in (
        ("--stat", statistic, sketch_named),
        ("--method", method, method_named),
    ):
        try:
            if name is not None:
                look_up(name)
        except ValueError as error:
            raise ValueError(f"{flag}: {error}") from None


def choose(request: Request, method: str | None, overrides: Overrides) -> PlanRow:
    """The row of `method`, or the best."""
    plan = make_plan(_with_default_limit(request, method), only=method)
    row = plan.best if method is None else plan[method]
    given = {"width": overrides.width, "rows": overrides.rows, "size": overrides.size}
    shape = {name: value for name, value in given.items() if value is not None}
    if not shape and overrides.copies is None:
        return row
    if method is None and overrides.copies is not None:
        row = next((each for each in plan if "copies" in each.options), row)
    design = row.design
    if design is None or (overrides.copies is not None and "copies" not in row.options):
        flags = f"--{next(iter(shape))}" if overrides.copies is None else "--copies"
        raise ValueError(f"the {row.method} method takes no {flags}: choose one with --method")
    if unknown := [name for name in shape if name not in design.options]:
        raise ValueError(f"--{unknown[0]} does not apply to {design}")
    options = row.options
    if overrides.copies:
        options = with_copies(row.method, options, overrides.copies)
    # The wrapper itself will check that the new size fits in memory.
    return replace(row, _design=design.resized(**shape), options=options, nbytes=0)


def _request(settings: dict[str, Any], queries: int) -> Request:
    names = [each.name for each in fields(Request) if each.name in settings]
    limits = {name: settings[name] for name in names}
    limits["eta"] = limits["eta"] or (ETA if limits["bits_per_advice"] else None)
    return Request(statistic=settings["stat"], queries=queries, **limits)


def planned(settings: dict[str, Any], queries: int) -> PlanRow:
    """`settings` are the options of `run` that shape the wrapper."""
    overrides = Overrides(**{each.name: settings[each.name] for each in fields(Overrides)})
    return choose(_request(settings, queries), settings["method"], overrides)


def start(
    settings: dict[str, Any],
    queries: int,
    new_source: Callable[[], AdviceSource],
    resources: ExitStack,
) -> Progress:
    row = planned(settings, queries)
    takes_advice = method_named(row.method).takes_advice
    if not takes_advice and settings["advice_log"]:
        raise ValueError("--advice-log needs --method advice")
    if takes_advice and settings["by"] is not None:
        raise ValueError("--by does not go with advice, which needs a log for each wrapper")
    source: Any = new_source() if takes_advice else None
    if source is not None:
        resources.callback(source.close)
    whole = new_stream(row, settings, settings["seed"], source)
    title = describe(row, whole.wrapper, settings["start_exact"])
    return Progress(whole, title, settings | {"planned_queries": queries})


def new_stream(
    row: PlanRow, settings: dict[str, Any], seed: Seed, source: AdviceSource | None = None
) -> Stream:
    wrapper = row.build(seed=seed, advice=source, start_exact=settings["start_exact"])
    if not settings["exact"]:
        return Stream(wrapper)
    return Stream(wrapper, table_named(_request(settings, 1).design.statistic)())


def describe(row: PlanRow, wrapper: Wrapper, starts_exact: bool) -> str:
    copies = f", {wrapper.copies:,} x {row.base}" if row.base else ""
    if row.design is None or not starts_exact:
        return f"{row.method}{copies}, {format_bytes(wrapper.nbytes)}"
    size = format_bytes(row.nbytes or row.design.nbytes(wrapper.copies))
    return f"{row.method}{copies}, {size}; exact until a table would be larger"


def _with_default_limit(request: Request, method: str | None) -> Request:
    """A method needs the limit that it is built for. With no method, some limit is assumed."""
    if method is None:
        stated = request.interruptions, request.flips, request.eta
        limited = request.insert_only or any(limit is not None for limit in stated)
        return request if limited else replace(request, interruptions=_INTERRUPTIONS)
    kind = method_named(method)
    limits: Any = {} if kind.fits(request) else kind.usual_limits
    if not kind.fits(request := replace(request, **limits)):
        names = by_attribute("planned_as")
        fitting = [name for name in names if kind.fits(replace(request, statistic=name))]
        needed = f"--stat {' or '.join(fitting)}" if fitting else "a limit on the adversary"
        raise ValueError(f"--method {method} needs {needed}")
    return request
