"""The sizes at which RobustAdvice is certified."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from oblivious import Design
from oblivious.keys import packing
from oblivious.runtime.memory import format_bytes
from proofs import advice, median
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.privacy.grid import Grid
from robustify.privacy.mean_sizing import mean_sizings
from robustify.privacy.sizing import Setting, finalists

_UNLIMITED = 2**200

_Epoch = Callable[[Design, int], int]


def advice_sizings(request: Request) -> Iterator[Sizing]:
    """With either rule."""
    if request.design.state_bits is None:
        raise ValueError("this statistic's sketch is not linear")
    eta, bits = request.eta or 1, request.bits_per_advice or _UNLIMITED

    def epoch(design: Design, copies: int) -> int:
        return advice.epoch_length(
            copies=copies, state_bits=design.state_bits or 0, eta=eta, bits_per_advice=bits
        )

    found: list[Sizing] = []
    with suppress(ValueError):
        found += _of_mean(request, epoch)
    try:
        found += _of_median(request, epoch, min((x.nbytes for x in found), default=math.inf))
    except ValueError:
        if not found:
            raise
    for sizing in found:
        whole_state = sizing.copies * ((sizing.design and sizing.design.state_bits) or 0)
        each = min(bits, whole_state)
        size = f"{each:,} bit(s)" if each < 8000 else format_bytes(each / 8)
        yield replace(
            sizing,
            options={**sizing.options, "eta": eta, "bits_per_advice": each},
            sets=2,
            extra_bytes=-(-whole_state // 8) + packing.NBYTES,
            remark=f"advice: {size} an advice, from a source that stores the whole stream",
        )


def _of_mean(request: Request, epoch: _Epoch) -> list[Sizing]:
    return [
        replace(sizing, options={**sizing.options, "rule": "noisy-mean"})
        for sizing in mean_sizings(request, epoch)
    ]


def _of_median(request: Request, epoch: _Epoch, rival: float) -> list[Sizing]:
    queries = request.queries

    def on(grid: Grid) -> Setting:
        size = grid.size
        beta = request.certifier.spare(median.rounding_failure(draws=queries, grid_size=size))
        return Setting(
            grid,
            grid.accuracy,
            beta,
            lambda design, copies: median.leak(queries, size, epoch=epoch(design, copies)),
            lambda design, chance: advice.copies(
                queries=queries,
                beta=beta,
                copy_failure=chance,
                grid_size=size,
                state_bits=design.state_bits or 0,
                eta=request.eta or 1,
                bits_per_advice=request.bits_per_advice or _UNLIMITED,
            ),
        )

    return finalists(request, on, {}, rival)
