"""A plan as text."""

import math
from collections.abc import Sequence

from oblivious.runtime.memory import format_bytes
from robustify._output.text_table import aligned
from robustify.planner._row import PlanRow


def table(rows: Sequence[PlanRow], best: PlanRow) -> list[str]:
    cells = [("method", "copies", "bytes", "overhead", "counters an update", "base")]
    cells += [
        (
            row.method + " (best)" * (row is best),
            f"{row.copies:,}",
            format_bytes(row.nbytes),
            _times(row.overhead),
            f"{row.update_cost:,}",
            row.base or f"a table of {row.options['distinct_keys']:,} keys",
        )
        for row in rows
    ]
    return aligned(cells, last_is_text=True)


def _times(factor: float) -> str:
    if math.isnan(factor):
        return "-"
    return f"{factor:,.0f}x" if factor >= 10 else f"{factor:.2g}x"
