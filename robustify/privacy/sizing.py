"""Sizing the methods that hide their copies: the grid, the base and the count, all together."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from oblivious.banks.design import Design
from proofs.arithmetic import privacy
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.privacy.grid import Grid

_GRID_STEPS = 16, 128  # In each alpha.
_FINALISTS = 4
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
    request: Request, on: Callable[[Grid], Setting], options: dict[str, Any]
) -> list[Sizing]:
    """A quick estimate ranks the candidates, and the proof itself counts the finalists' copies."""

    def choice(setting: Setting, design: Design, copies: int) -> Sizing:
        grid = {"grid_ratio": setting.grid.ratio, "bounds": setting.grid.bounds}
        return Sizing(design, copies, {"copies": copies, **options, **grid})

    ranked = [
        (choice(setting, design, _rough_copies(setting, design, chance)).nbytes, setting, design)
        for setting in _settings(request, on)
        for design in request.design.candidates(setting.accuracy)
        if 0 < (chance := design.failure(setting.accuracy)) < 0.45
    ]
    if not ranked:
        raise ValueError(f"no base is accurate enough for alpha={request.alpha:g}")
    ranked.sort(key=lambda entry: entry[0])
    best = [(setting, design) for _, setting, design in ranked[:_FINALISTS]]
    setting, design = best[0]
    if setting.leak(design, 1).rho == 0:  # Nothing is revealed, so one good copy may be best.
        with suppress(ValueError):
            lone = design.sized(setting.accuracy, 0.49 * setting.beta / request.queries)
            best.append((setting, lone))
    return [
        choice(setting, design, setting.copies(design, design.failure(setting.accuracy)))
        for setting, design in best
    ]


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


def _rough_copies(setting: Setting, design: Design, chance: float) -> int:
    count, leak = 1, setting.leak(design, 1)
    while True:
        needed = math.ceil(privacy.rough_copies(leak, chance, setting.beta))
        before, leak = leak, setting.leak(design, needed)
        if leak == before or needed <= 1.1 * count:
            return needed
        count = needed
