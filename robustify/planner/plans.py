"""Every method that fits an adversary, side by side."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from oblivious.runtime.memory import fits, format_bytes
from proofs.arithmetic.search import least
from robustify.core.methods import methods
from robustify.core.request import Request
from robustify.core.sizing import Sizing, best_of
from robustify.core.wrapper import Wrapper
from robustify.planner._row import PlanRow
from robustify.planner._table import table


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
    """The memory in which each method is certified. It allocates no sketch.

    Among a method's shapes within a tenth of its least memory, it takes the one that is quickest:
    that in which an update touches the fewest counters.

    The adversary is fully adaptive, but for the limits that are stated. Each adds methods.

    Parameters
    ----------
    statistic
        `"f2"`, the sum of the squared frequencies; `"l1"`, that of the absolute ones; or `"f0"`,
        also called `"distinct"`, the number of keys in a stream with no deletions. Or the
        `planned_as` of a sketch that another package has registered.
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
    ('chained', 10, True)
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


def rows_for(request: Request) -> list[str]:
    """Those that can be the best."""
    return [name for name, kind in methods().items() if kind.fits(request)]


def method_bytes(request: Request, method: str) -> float:
    try:
        return _best_sizing(method, methods()[method].sizings(request)).nbytes
    except ValueError:
        return math.inf


def make_plan(request: Request, *, only: str | None = None) -> Plan:
    sized: dict[str, Sizing] = {}
    offers: dict[type[Wrapper], list[Sizing]] = {}
    obstacles, kinds = [], methods()
    for method in rows_for(request):
        if only in (None, method):
            kind = kinds[method]
            try:
                offers[kind] = offers.get(kind) or list(kind.sizings(request))
                sized[method] = _best_sizing(method, offers[kind])
            except ValueError as obstacle:
                obstacles.append(f"{method} cannot be certified, as {obstacle}")
    if not sized:
        raise ValueError(
            f"at alpha={request.alpha:g} and beta={request.beta:g}, "
            f"{obstacles[0] if obstacles else f'{only} does not fit this request'}. Exact "
            "counting can be, given distinct_keys"
        )
    rival = min((each.nbytes for each in sized.values() if each.design is not None), default=None)
    tables = _break_even(request, rival)
    for method, (sizing, _) in tables.items():
        sized.setdefault(method, sizing)
    baseline = math.nan
    with suppress(ValueError):
        baseline = request.plain_design().nbytes(1)
    rows = [
        PlanRow(
            method=method,
            copies=sizing.copies,
            nbytes=sizing.nbytes,
            overhead=sizing.nbytes / baseline,
            update_cost=sizing.update_cost,
            options={**sizing.options, **({} if sizing.design is None else request.usual_options)},
            smaller_below=tables[method][1] if method in tables else None,
            _design=sizing.design,
            _cheaper=partial(_cheaper, request),
        )
        for method, sizing in sized.items()
    ]
    rows.sort(key=lambda row: row.nbytes)  # Stable, so a table that only ties is not first.
    return Plan(rows, rows[0], [*_remarks(rows, sized), *obstacles])


def _best_sizing(method: str, offers: Iterable[Sizing]) -> Sizing:
    own = methods()[method].method
    return best_of(each for each in offers if (each.method or own) == method)


def _break_even(request: Request, rival: int | None) -> dict[str, tuple[Sizing, int]]:
    """Methods that only need to be told the keys, at the number where they stop being smallest."""
    found = {}
    for method, kind in methods().items():
        if rival is None or kind.fits(replace(request, distinct_keys=None)):
            continue

        def table(keys: int, kind: type[Wrapper] = kind) -> Sizing:
            return best_of(kind.sizings(replace(request, distinct_keys=keys)))

        if kind.fits(replace(request, distinct_keys=1)):
            keys = least(lambda count: table(count).nbytes >= rival, limit=rival) or 1
            found[method] = table(keys), keys
    return found


def _remarks(rows: Sequence[PlanRow], sized: Mapping[str, Sizing]) -> Iterator[str]:
    for row in rows:
        if row.smaller_below is not None:
            keys = f"{row.smaller_below:,} distinct keys"
            yield f"{row.method}: smaller than every sketch below {keys}"
        if remark := sized[row.method].remark:
            yield remark


def _cheaper(request: Request) -> str:
    for alpha in (request.alpha, *(a for a in (0.05, 0.1, 0.2, 0.5) if a > request.alpha)):
        with suppress(ValueError):
            best = make_plan(replace(request, alpha=alpha)).best
            if fits(best.nbytes):
                looser = "" if alpha == request.alpha else f"at alpha={alpha:g}, "
                return f"{looser}the {best.method} method takes {format_bytes(best.nbytes)}"
    with suppress(ValueError):
        best = make_plan(replace(request, interruptions=8)).best
        if fits(best.nbytes):
            size = format_bytes(best.nbytes)
            return f"against 8 interruptions, the {best.method} method takes {size}"
    return "plan for a larger alpha, fewer queries or a weaker adversary"
