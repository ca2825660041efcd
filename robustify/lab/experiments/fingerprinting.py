"""The interactive fingerprinting game, which is why memory must grow with the interruptions.

A coalition of n users stands for an algorithm that remembers n items. In each query every user
gets a bit. The coalition sees the bits of its members who are not yet accused, and must answer with
the common bit whenever all users' bits agree. The code accuses those whose bits the answers follow
(Steinke and Ullman, "Interactive Fingerprinting Codes and the Hardness of Preventing False
Discovery"). All bits are drawn without regard to answers, so only an accusation is an interruption.
"""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from robustify._output.figures import COLOURS
from robustify.lab.experiments._experiment import Experiment, Row, curve, grouped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Bits: TypeAlias = NDArray[np.bool_]

_BLOCK = 512
_UNANIMOUS = 0.25  # The share of queries in which all bits agree.

# From the bits that it sees, one row a query, to the coalition's answers.
_STRATEGIES: dict[str, Callable[[Bits, np.random.Generator], Bits]] = {
    "majority": lambda bits, _: 2 * bits.sum(axis=1) >= bits.shape[1],
    "a random member": lambda bits, coins: coins.random(len(bits)) < bits.mean(axis=1),
    "one member at a time": lambda bits, _: bits[:, 0],
}


def settings(quick: bool) -> Iterator[Row]:
    for size, strategy in product((16, 8, 4, 2) if quick else (64, 32, 16, 8, 4, 2), _STRATEGIES):
        users = 10 * size
        # An innocent score is a fair walk. This is above its range over the n^2 queries needed.
        threshold = math.ceil(4 * size * math.log(users / 0.01))
        yield {"strategy": strategy, "coalition": size, "users": users, "threshold": threshold}


def trial(*, strategy: str, coalition: int, users: int, threshold: int, seed: int) -> Iterator[Row]:
    coins = np.random.default_rng(seed)
    guilty = coins.permutation(users) < coalition
    accused, scores = np.zeros(users, bool), np.zeros(users)
    queries = rounds = 0
    while True:
        bias = _biases(coalition, coins)
        bits = coins.random((_BLOCK, users)) < bias[:, np.newaxis]
        seen = bits[:, guilty & ~accused]
        answers = _STRATEGIES[strategy](seen, coins) if seen.size else coins.random(_BLOCK) < 0.5
        unanimous = (bias == 0) | (bias == 1)
        spread = np.where(unanimous, np.inf, np.sqrt(bias * (1 - bias)))
        gains = (bits - bias[:, np.newaxis]) * (np.where(answers, 1, -1) / spread)[:, np.newaxis]
        running = scores + np.cumsum(gains, axis=0)
        caught = (running > threshold) & ~accused
        inconsistent = unanimous & (answers != (bias == 1))
        events = np.flatnonzero(caught.any(axis=1) | inconsistent)
        last = int(events[0]) if len(events) else _BLOCK - 1
        queries, scores = queries + last + 1, running[last]
        if inconsistent[last]:
            break
        rounds += bool(caught[last].any())
        accused |= caught[last]
    yield {"queries": queries, "rounds": rounds, "falsely_accused": int((accused & ~guilty).sum())}


def _biases(coalition: int, coins: np.random.Generator) -> NDArray[np.float64]:
    """Arcsine distributed, away from the ends; or else exactly 0 or 1."""
    edge = math.asin(math.sqrt(1 / (8 * coalition)))
    bias = np.sin(coins.uniform(edge, math.pi / 2 - edge, _BLOCK)) ** 2
    return np.where(coins.random(_BLOCK) < _UNANIMOUS, np.rint(bias), bias)


def draw(rows: list[Row], figure: "Figure") -> None:
    axes = figure.subplots()
    figure.suptitle(
        "Defeating a memory of n items takes about n² queries, but only n interruptions"
    )
    colours = COLOURS["interruptions"], COLOURS["plain"], COLOURS["median"]
    for (strategy, group), colour in zip(grouped(rows, "strategy").items(), colours, strict=True):
        curve(axes, group, "coalition", "queries", color=colour, label=f"answers: {strategy}")
        curve(axes, group, "coalition", "rounds", color=colour, linestyle="--")
    sizes = sorted(grouped(rows, "coalition"))
    for column, name in (("queries", "queries"), ("rounds", "rounds of adaptivity")):
        top = max(row[column] for row in rows if row["coalition"] == sizes[-2])
        axes.annotate(name, (sizes[-2], top), (-4, 8), textcoords="offset points", ha="right")
    axes.set(xscale="log", yscale="log", xlabel="n, the size of the coalition")
    axes.set(ylabel="until an answer is inconsistent")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    axes.legend(frameon=False)


EXPERIMENT = Experiment(settings=settings, trial=trial, draw=draw, trials=5, quick_trials=3)
