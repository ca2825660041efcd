"""Samplers against Apache DataSketches, on ten million numbers."""

from collections.abc import Iterator

import datasketches
import numpy as np

from benchmarks.measure import Comparison, side_by_side, timed
from benchmarks.processes import tenfold
from robustify.sampling import Quantiles, Reservoir, WeightedReservoir

LENGTH = 10**7
SIZE = 1000

_STREAM = """
import numpy as np
from robustify.sampling import Quantiles
def work(length):
    ranks, coins = Quantiles(alpha=0.05), np.random.default_rng(1)
    for _ in range(length // 10**5):
        ranks.update_many(coins.random(10**5))
    ranks.median()
"""


def comparisons() -> Iterator[Comparison]:
    numbers = np.random.default_rng(1).random(LENGTH)
    listed = numbers.tolist()

    def var_opt() -> None:
        update = datasketches.var_opt_sketch(SIZE).update
        for number in listed:
            update(number)

    def kll() -> None:
        sketch = datasketches.kll_doubles_sketch()
        sketch.update(numbers)
        sketch.get_quantile(0.5)

    def quantiles() -> None:
        ranks = Quantiles(alpha=0.05)
        ranks.update_many(numbers)
        ranks.median()

    rivals = {
        "`var_opt_sketch` ÷ Reservoir": (var_opt, lambda: Reservoir(SIZE).update_many(numbers), 10),
        "`var_opt_sketch` ÷ WeightedReservoir": (
            var_opt,
            lambda: WeightedReservoir(SIZE).update_many(numbers, numbers),
            None,
        ),
        "KLL ÷ Quantiles": (kll, quantiles, 1),
    }
    for name, (theirs, ours, target) in rivals.items():
        costs = side_by_side(timed(theirs, LENGTH), timed(ours, LENGTH), rounds=11)
        yield Comparison(f"Batch, a number: {name}", *costs, at_least=target)
    yield from tenfold("Quantiles", _STREAM, 10**5, LENGTH, 10 * LENGTH)
