"""Every method that fits an adversary, side by side."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from oblivious.runtime.memory import fits, format_bytes
from proofs.arithmetic.search import least
from robustify.core.request import Request
from robustify.core.sizing import Choice
from robustify.exact import exact_bytes
from robustify.planner import _accurate_copies
from robustify.planner._row import PlanRow
from robustify.planner._table import table
from robustify.privacy import sizing as _private_copies


class Plan:
    """Rows from the smallest up. `plan["median"]` gives a method's row, and `print` a table."""

    def __init__(self, rows: Sequence[PlanRow], best: PlanRow, notes: Sequence[str]) -> None:
        self._rows = tuple(rows)
        self.best = best
        """The smallest. It can be exact counting only if `distinct_keys` was given."""
        self.notes = tuple(notes)
        """What the rows suppose, and why a method that fits the adversary has none."""

    def __iter__(self) -> Iterator[PlanRow]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, method: str | int) -> PlanRow:
        if isinstance(method, int):
            return self._rows[method]
        rows = {row.method: row for row in self._rows}
        if method not in rows:
            raise KeyError(f"this plan has no row {method!r}, only {', '.join(rows)}")
        return rows[method]

    def __repr__(self) -> str:
        return "\n".join([*table(self._rows, self.best), "", *self.notes])


def plan(
    statistic: str,
    *,
    alpha: float,
    beta: float = 0.01,
    queries: int,
    interruptions: int | None = None,
    flips: int | None = None,
    insert_only: bool = False,
    eta: int | None = None,
    distinct_keys: int | None = None,
    flip_factor: float | None = None,
    bits_per_advice: int | None = None,
    counter_bits: int = 64,
) -> Plan:
    """The least memory in which each method is certified. It allocates no sketch.

    The adversary is fully adaptive, but for the limits that are stated. Each adds methods.

    Parameters
    ----------
    statistic
        `"f2"`, the sum of the squared frequencies; `"l1"`, that of the absolute ones; or `"f0"`,
        also called `"distinct"`, the number of keys in a stream with no deletions.
    alpha
        The relative error allowed in an answer.
    beta
        The probability allowed that any answer is wrong or refused.
    queries
        The most answers.
    interruptions
        How often answers may change the coming updates or queries. At 0 a plain sketch is enough.
    flips, flip_factor
        How often the true value may change by more than `flip_factor`, which is by default
        `1 + alpha / 8`. `proofs.flips.count` measures this on past values.
    insert_only
        There are no deletions.
    eta, bits_per_advice
        A source that holds the whole stream gives advice once in `eta` queries. By default one
        advice is as long as the whole state, which takes the fewest copies.
    distinct_keys
        The most keys that will ever be seen.
    counter_bits
        The stream's absolute weights must add up to less than `2 ** (counter_bits - 1)`,
        and for `"l1"` to less than `2 ** 51`.

    Examples
    --------
    >>> best = plan("f2", alpha=0.2, beta=0.01, queries=10_000, interruptions=8).best
    >>> best.method, best.copies, best.build().guarantee.certified
    ('interruptions', 18, True)
    """
    return make_plan(
        Request(
            statistic=statistic,
            alpha=alpha,
            beta=beta,
            queries=queries,
            interruptions=interruptions,
            flips=flips,
            insert_only=bool(insert_only),
            eta=eta,
            distinct_keys=distinct_keys,
            flip_factor=flip_factor,
            bits_per_advice=bits_per_advice,
            counter_bits=counter_bits,
        )
    )


def methods_for(request: Request) -> list[str]:
    """Those that can be the best."""
    return [*_sizers(request), *["exact"] * (request.distinct_keys is not None)]


def method_bytes(request: Request, method: str) -> float:
    if method == "exact":
        return exact_bytes(request.distinct_keys or 1, request.beta)
    try:
        return _sizers(request)[method](request).nbytes
    except ValueError:
        return math.inf


def make_plan(request: Request, *, only: str | None = None) -> Plan:
    choices, obstacles = [], []
    for method, size in _sizers(request).items():
        if only not in (None, method):
            continue
        try:
            choices.append(size(request))
        except ValueError as obstacle:
            obstacles.append(f"{method} cannot be certified, as {obstacle}")
    if not choices and only != "exact" and (only or request.distinct_keys is None):
        raise ValueError(
            f"at alpha={request.alpha:g} and beta={request.beta:g}, {obstacles[0]}. Exact "
            "counting can be, given distinct_keys"
        )
    baseline = math.nan
    with suppress(ValueError):
        baseline = _accurate_copies.plain(request).nbytes
    rows = [_sketch_row(request, choice, baseline) for choice in choices]
    rows.append(_exact_row(request, baseline, min((row.nbytes for row in rows), default=None)))
    rows.sort(key=lambda row: row.nbytes)  # Stable, so an exact row that only ties is not first.
    return Plan(rows, rows[0], [*_remarks(request, rows), *obstacles])


def _sizers(request: Request) -> dict[str, Callable[[Request], Choice]]:
    seldom_moves = request.flips is not None or request.insert_only
    methods = (
        ("plain", _accurate_copies.plain, request.interruptions == 0),
        ("keyed", _accurate_copies.keyed_distinct, request.statistic == "f0"),
        ("one-copy", _accurate_copies.one_copy_per_query, True),
        ("interruptions", _accurate_copies.robust_interruptions, request.interruptions is not None),
        ("switching", _accurate_copies.sketch_switching, seldom_moves),
        ("median", _private_copies.robust_median, True),
        ("sparse-vector", _private_copies.sparse_vector_median, seldom_moves),
        ("advice", _private_copies.robust_advice, request.eta is not None),
    )
    return {method: size for method, size, fitting in methods if fitting}


def _sketch_row(request: Request, choice: Choice, baseline: float) -> PlanRow:
    return PlanRow(
        method=choice.method,
        copies=choice.copies,
        nbytes=choice.nbytes,
        overhead=choice.nbytes / baseline,
        update_cost=choice.fed_copies * choice.design.update_cost,
        options={**choice.options, **request.wrapper_options},
        _design=choice.design,
        _cheaper=partial(_cheaper, request),
    )


def _exact_row(request: Request, baseline: float, rival: int | None) -> PlanRow:
    """Without `distinct_keys`, at the size at which it stops being the smallest."""
    even = None
    if rival is not None:
        even = least(lambda keys: exact_bytes(keys, request.beta) >= rival, limit=rival)
    keys = request.distinct_keys or even or 1
    nbytes = exact_bytes(keys, request.beta)
    return PlanRow(
        method="exact",
        copies=1,
        nbytes=nbytes,
        overhead=nbytes / baseline,
        update_cost=1,
        options={
            "distinct_keys": keys,
            "statistic": request.statistic,
            "alpha": request.alpha,
            "beta": request.beta,
        },
        smaller_below=even,
        _design=None,
        _cheaper=partial(_cheaper, request),
    )


def _remarks(request: Request, rows: Sequence[PlanRow]) -> Iterator[str]:
    for row in rows:
        if row.smaller_below is not None:
            yield f"exact: smaller than every sketch below {row.smaller_below:,} distinct keys"
        if request.flips is not None and row.method == "sparse-vector":
            yield f"flips: changes by more than a factor of {row.options['flip_factor']:g}"
        if row.method == "advice":
            bits = row.options["bits_per_advice"]
            size = f"{bits:,} bit(s)" if bits < 8000 else format_bytes(bits / 8)
            yield f"advice: {size} an advice, from a source that stores the whole stream"
        if row.method == "keyed":
            yield "keyed: one secret hash is enough, as clear() draws a new one for each window"
        if row.method == "plain":
            yield "plain: right only if nothing at all depends on an answer"


def _cheaper(request: Request) -> str:
    for alpha in (request.alpha, *(a for a in (0.05, 0.1, 0.2, 0.5) if a > request.alpha)):
        with suppress(ValueError):
            best = make_plan(replace(request, alpha=alpha)).best
            if fits(best.nbytes):
                looser = "" if alpha == request.alpha else f"at alpha={alpha:g}, "
                return f"{looser}the {best.method} method takes {format_bytes(best.nbytes)}"
    with suppress(ValueError):
        row = make_plan(replace(request, interruptions=8))["interruptions"]
        if fits(row.nbytes):
            size = format_bytes(row.nbytes)
            return f"against 8 interruptions, the interruptions method takes {size}"
    return "plan for a larger alpha, fewer queries or a weaker adversary"
