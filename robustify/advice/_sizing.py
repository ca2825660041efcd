"""The sizes at which RobustAdvice is certified."""

from collections.abc import Iterator
from dataclasses import replace

from oblivious import Design
from oblivious.keys import packing
from oblivious.runtime.memory import format_bytes
from proofs import advice, median
from proofs.arithmetic.privacy import Leak
from robustify.core.request import Request
from robustify.core.sizing import Sizing
from robustify.privacy.grid import Grid
from robustify.privacy.sizing import Setting, finalists

_UNLIMITED = 2**200


def advice_sizings(request: Request) -> Iterator[Sizing]:
    if request.design.state_bits is None:
        raise ValueError("this statistic's sketch is not linear")
    queries, eta, bits = request.queries, request.eta or 1, request.bits_per_advice or _UNLIMITED

    def on(grid: Grid) -> Setting:
        size = grid.size
        beta = request.certifier.spare(median.rounding_failure(draws=queries, grid_size=size))

        def leak(design: Design, copies: int) -> Leak:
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

        return Setting(grid, grid.accuracy, beta, leak, copies)

    for sizing in finalists(request, on, {"eta": eta}):
        whole_state = sizing.copies * ((sizing.design and sizing.design.state_bits) or 0)
        each = min(bits, whole_state)
        size = f"{each:,} bit(s)" if each < 8000 else format_bytes(each / 8)
        yield replace(
            sizing,
            options={**sizing.options, "bits_per_advice": each},
            sets=2,
            extra_bytes=-(-whole_state // 8) + packing.NBYTES,
            remark=f"advice: {size} an advice, from a source that stores the whole stream",
        )
