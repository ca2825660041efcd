"""Samplers against Apache DataSketches, on ten million numbers.

As a script, it prints what each summary of the flights takes, beside the deterministic ones.
"""

import tempfile
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import datasketches
import numpy as np

from benchmarks.measure import Comparison, side_by_side, timed
from benchmarks.processes import tenfold
from robustify import save
from robustify.io.flights import flights_column
from robustify.sampling import HeavyHitters, Quantiles, Reservoir, WeightedReservoir

LENGTH = 10**7
SIZE = 1000
ALPHA = 0.05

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


def misra_gries(keys: list[str], error: float) -> dict[str, int]:
    """After Misra and Gries, "Finding Repeated Elements"."""
    counts: dict[str, int] = {}
    for key in keys:
        counts[key] = counts.get(key, 0) + 1
        if len(counts) >= 1 / error:
            counts = {held: count - 1 for held, count in counts.items() if count > 1}
    return counts


def greenwald_khanna(values: list[float], error: float) -> tuple[list[list[float]], int]:
    """Rows of a value, its gain in least rank and its doubt; and the most rows ever held.

    After Greenwald and Khanna, "Space-Efficient Online Computation of Quantile Summaries", with
    greedy merging in place of their bands.
    """
    rows: list[list[float]] = []
    most = 0
    for seen, value in enumerate(values, 1):
        place = bisect_left(rows, value, key=lambda row: row[0])
        doubt = rows[place][1] + rows[place][2] - 1 if 0 < place < len(rows) else 0
        rows.insert(place, [value, 1, doubt])
        most = max(most, len(rows))
        if seen % round(0.5 / error) == 0:
            for index in range(len(rows) - 2, 0, -1):
                if rows[index][1] + sum(rows[index + 1][1:]) <= 2 * error * seen:
                    gain = rows.pop(index)[1]
                    rows[index][1] += gain
    return rows, most


def _saved_size(summary: HeavyHitters | Quantiles) -> int:
    with tempfile.TemporaryDirectory() as folder:
        save(summary, path := Path(folder, "state"))
        return path.stat().st_size


def key_sizes() -> Iterator[tuple[str, int, float]]:
    """Each summary's name, its bytes, and its worst error in the share of a destination."""
    keys = flights_column("dest").to_pylist()
    hitters, frequent = HeavyHitters(ALPHA, seed=1), datasketches.frequent_strings_sketch(8)
    hitters.update_many(keys)
    for key in keys:
        frequent.update(key)
    counts, truth = misra_gries(keys, ALPHA / 2), Counter(keys)
    for name, size, count in (
        ("HeavyHitters", _saved_size(hitters), lambda key: hitters.share(key) * len(keys)),
        ("Misra-Gries", round(2 / ALPHA) * (3 + 8), lambda key: counts.get(key, 0)),
        ("frequent_strings_sketch", len(frequent.serialize()), frequent.get_estimate),
    ):
        yield name, size, max(abs(count(key) - truth[key]) for key in truth) / len(keys)


def rank_sizes() -> Iterator[tuple[str, int, float]]:
    """Likewise, with the worst error in the rank of a percentile of the departure delays."""
    delays = [float(cell) for cell in flights_column("dep_delay").to_pylist() if cell != "NA"]
    ranks, kll = Quantiles(ALPHA, seed=1), datasketches.kll_doubles_sketch()
    ranks.update_many(delays)
    kll.update(np.array(delays))
    rows, most = greenwald_khanna(delays, ALPHA)
    values, gains, doubts = np.array(rows).T
    middles, truth = (gains.cumsum() + doubts / 2) / len(delays), np.sort(delays)
    shares = np.linspace(0, 1, 101)
    for name, size, quantile in (
        ("Quantiles", _saved_size(ranks), ranks.quantile),
        ("Greenwald-Khanna", 24 * most, lambda share: values[abs(middles - share).argmin()]),
        ("kll_doubles_sketch", len(kll.serialize()), kll.get_quantile),
    ):
        found = [quantile(share) for share in shares]
        below = truth.searchsorted(found, "left") / len(truth)
        up_to = truth.searchsorted(found, "right") / len(truth)
        yield name, size, max((below - shares).max(), (shares - up_to).max())


if __name__ == "__main__":
    for summary_name, nbytes, worst in (*key_sizes(), *rank_sizes()):
        print(f"| {summary_name} | {nbytes / 1000:.3g} kB | {worst:.4f} |")
