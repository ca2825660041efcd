"""Sizing the methods that hide their copies: the grid, the base and the count, all together."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from oblivious.banks.design import Design
from proofs.arithmetic import privacy
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.privacy.grid import Grid

_GRID_STEPS = 16, 128  # In each alpha.
_FINALISTS = 4  # The smallest by the estimate, beside those that are quicker to update.
_NEAR = 1.15  # Times the least bytes.


@dataclass(frozen=True)
class Setting:
    """A method on one grid."""

    grid: Grid
    accuracy: float
    beta: float
    leak: Callable[[Design, int], privacy.Leak]
    """Of so many copies of a base."""
    copies: Callable[[Design, float], int]
    """Of a base with this copy failure."""


def finalists(
    request: Request,
    on: Callable[[Grid], Setting],
    options: dict[str, Any],
    rival: float = math.inf,
) -> list[Sizing]:
    """A quick estimate ranks the candidates, and the proof itself counts the finalists' copies.

    There are none if all are far larger than the `rival`, which is another rule's bytes.
    """

    def choice(setting: Setting, design: Design, copies: int) -> Sizing:
        grid = {"grid_ratio": setting.grid.ratio, "bounds": setting.grid.bounds}
        return Sizing(design, copies, {"copies": copies, **options, **grid})

    rough, least = [], rival
    for setting in _settings(request, on):
        # The deepest first: they need the fewest copies, so that the rest can be given up early.
        for design in reversed(list(request.design.candidates(setting.accuracy))):
            if 0 < (chance := design.failure(setting.accuracy)) < 0.45:
                count = _rough_copies(setting, design, chance, _NEAR * least)
                rough.append((choice(setting, design, count), setting, design))
                least = min(least, design.nbytes(count))
    if not rough:
        raise ValueError(f"no base is accurate enough for alpha={request.alpha:g}")
    rough.sort(key=lambda entry: entry[0].nbytes)
    if not (rough := [entry for entry in rough if entry[0].nbytes <= _NEAR * least]):
        return []
    quick = near_best(sizing for sizing, _, _ in rough)
    best = [
        (setting, design)
        for rank, (sizing, setting, design) in enumerate(rough)
        if rank < _FINALISTS or sizing in quick
    ]
    setting, design = best[0]
    if setting.leak(design, 1).rho == 0:  # Nothing is revealed, so one good copy may be best.
        log_failure = math.log(0.49 * setting.beta / request.queries)
        best += [(setting, lone) for lone in design.shapes(setting.accuracy, log_failure)]
    return near_best(
        choice(setting, design, setting.copies(design, design.failure(setting.accuracy)))
        for setting, design in best
    )


def near_best(sizings: Iterable[Sizing]) -> list[Sizing]:
    """The smallest, and each slightly larger one that touches fewer counters than all before it."""
    kept: list[Sizing] = []
    for sizing in sorted(sizings, key=lambda sizing: (sizing.nbytes, sizing.update_cost)):
        if kept and sizing.nbytes > _NEAR * kept[0].nbytes:
            break
        if not kept or sizing.update_cost < kept[-1].update_cost:
            kept.append(sizing)
    return kept


def _settings(request: Request, on: Callable[[Grid], Setting]) -> Iterator[Setting]:
    obstacles = []
    for steps in _GRID_STEPS:
        try:
            yield on(Grid(request.alpha, request.design.value_range, 1 + request.alpha / steps))
        except ValueError as obstacle:
            obstacles.append(obstacle)
    if len(obstacles) == len(_GRID_STEPS):
        raise obstacles[0]


def _rough_copies(setting: Setting, design: Design, chance: float, most_bytes: float) -> int:
    """More copies may leak more, which asks for more. It stops once they are out of the running."""
    count, leak = 1, setting.leak(design, 1)
    while True:
        needed = math.ceil(privacy.rough_copies(leak, chance, setting.beta))
        before, leak = leak, setting.leak(design, needed)
        if leak == before or needed <= 1.1 * count or design.nbytes(needed) > most_bytes:
            return needed
        count = needed
