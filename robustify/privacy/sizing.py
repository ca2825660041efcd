"""Sizing the methods that hide their copies: the grid, the base and the count, all together."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from oblivious.banks.design import Design
from proofs import advice, flips, median, sparse_vector, switching
from proofs.arithmetic import privacy
from robustify.core.request import Request
from robustify.core.sizing import Choice
from robustify.privacy.grid import Grid

_GRID_STEPS = 16, 128  # In each alpha.
_FINALISTS = 4
_UNLIMITED = 2**200


@dataclass(frozen=True)
class _Setting:
    """A method on one grid."""

    grid: Grid
    accuracy: float
    beta: float
    leak: Callable[[Design, int], privacy.Leak]
    """Of so many copies of a base."""
    copies: Callable[[Design, float], int]
    """Of a base with this copy failure."""


def robust_median(request: Request) -> Choice:
    def on(grid: Grid) -> _Setting:
        queries, size = request.queries, grid.size
        beta = request.certifier.spare(median.rounding_failure(draws=queries, grid_size=size))
        return _Setting(
            grid,
            grid.accuracy,
            beta,
            lambda _design, _copies: median.leak(queries, size),
            lambda _, p: median.copies(queries=queries, beta=beta, copy_failure=p, grid_size=size),
        )

    return _cheapest("median", request, on, {})


def sparse_vector_median(request: Request) -> Choice:
    alpha, queries = request.alpha, request.queries
    factor = switching.thresholds(alpha=alpha, flip_factor=request.flip_factor).flip_factor
    count = min(queries - 1, queries if request.flips is None else request.flips)
    if request.insert_only and (growth := request.design.growth_range):
        count = min(count, flips.monotone(lowest=growth[0], highest=growth[1], factor=factor))

    def on(grid: Grid) -> _Setting:
        size = grid.size
        rounding = sparse_vector.rounding_failure(flips=count, queries=queries, grid_size=size)
        beta = request.certifier.spare(rounding)
        limits = sparse_vector.thresholds(alpha=alpha, grid_ratio=grid.ratio, flip_factor=factor)
        leak = sparse_vector.balanced_leak(count, queries, beta, size)
        return _Setting(
            grid,
            limits.accuracy,
            beta,
            lambda _design, _copies: leak,
            lambda _, p: sparse_vector.copies(
                flips=count, queries=queries, beta=beta, copy_failure=p, grid_size=size
            ),
        )

    return _cheapest("sparse-vector", request, on, {"flips": count, "flip_factor": factor})


def robust_advice(request: Request) -> Choice:
    if request.design.state_bits is None:
        raise ValueError("this statistic's sketch is not linear")
    queries, eta, bits = request.queries, request.eta or 1, request.bits_per_advice or _UNLIMITED

    def on(grid: Grid) -> _Setting:
        size = grid.size
        beta = request.certifier.spare(median.rounding_failure(draws=queries, grid_size=size))

        def leak(design: Design, copies: int) -> privacy.Leak:
            epoch = advice.epoch_length(
                copies=copies, state_bits=design.state_bits or 0, eta=eta, bits_per_advice=bits
            )
            return median.leak(queries, size, epoch=epoch)

        def copies(design: Design, chance: float) -> int:
            return advice.copies(
                queries=queries,
                beta=beta,
                copy_failure=chance,
                grid_size=size,
                state_bits=design.state_bits or 0,
                eta=eta,
                bits_per_advice=bits,
            )

        return _Setting(grid, grid.accuracy, beta, leak, copies)

    choice = _cheapest("advice", request, on, {"eta": eta})
    whole_state = choice.copies * (choice.design.state_bits or 0)
    return replace(choice, options={**choice.options, "bits_per_advice": min(bits, whole_state)})


def _cheapest(
    method: str, request: Request, on: Callable[[Grid], _Setting], options: dict[str, Any]
) -> Choice:
    """A quick estimate ranks the candidates, and the proof itself counts the finalists' copies."""

    def choice(setting: _Setting, design: Design, copies: int) -> Choice:
        grid = {"grid_ratio": setting.grid.ratio, "bounds": setting.grid.bounds}
        return Choice(method, design, copies, {"copies": copies, **options, **grid})

    ranked = [
        (choice(setting, design, _rough_copies(setting, design, chance)).nbytes, setting, design)
        for setting in _settings(request, on)
        for design in request.design.candidates(setting.accuracy)
        if 0 < (chance := design.failure(setting.accuracy)) < 0.45
    ]
    if not ranked:
        raise ValueError(f"no base is accurate enough for alpha={request.alpha:g}")
    ranked.sort(key=lambda entry: entry[0])
    finalists = [(setting, design) for _, setting, design in ranked[:_FINALISTS]]
    setting, design = finalists[0]
    if setting.leak(design, 1).rho == 0:  # Nothing is revealed, so one good copy may be best.
        with suppress(ValueError):
            lone = design.sized(setting.accuracy, 0.49 * setting.beta / request.queries)
            finalists.append((setting, lone))
    choices = (
        choice(setting, design, setting.copies(design, design.failure(setting.accuracy)))
        for setting, design in finalists
    )
    return min(choices, key=lambda choice: choice.nbytes)


def _settings(request: Request, on: Callable[[Grid], _Setting]) -> Iterator[_Setting]:
    obstacles = []
    for steps in _GRID_STEPS:
        try:
            yield on(Grid(request.alpha, request.design.value_range, 1 + request.alpha / steps))
        except ValueError as obstacle:
            obstacles.append(obstacle)
    if len(obstacles) == len(_GRID_STEPS):
        raise obstacles[0]


def _rough_copies(setting: _Setting, design: Design, chance: float) -> int:
    count, leak = 1, setting.leak(design, 1)
    while True:
        needed = math.ceil(privacy.rough_copies(leak, chance, setting.beta))
        before, leak = leak, setting.leak(design, needed)
        if leak == before or needed <= 1.1 * count:
            return needed
        count = needed
