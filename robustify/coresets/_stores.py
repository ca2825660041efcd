"""Where the items that are kept go: a growing list, or a tree that merges and reduces them."""

import copy
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from proofs.coresets import Queries, tree_amplification, tree_failure
from robustify._coin_stream import CoinStream
from robustify.coresets._problem import Problem, Weighted, joined

# However small the size, an item that is a good part of some query's cost is kept.
_LEAST_AMPLIFICATION = 4
_LEAST_BLOCKS = 8
_LOOSE_PARTS = 256


class Pile:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._parts: list[Weighted] = []
        self._loose = self._length = 0

    def __len__(self) -> int:
        return self._length

    def add(self, part: Weighted) -> None:
        self._parts.append(part)
        self._length += len(part.weights)
        self._loose += 1
        if self._loose == _LOOSE_PARTS:  # An array for each item would waste memory.
            self._parts[-self._loose :] = [joined(self._problem, self._parts[-self._loose :])]
            self._loose = 0

    def contents(self) -> Weighted:
        whole = joined(self._problem, self._parts)
        self._parts, self._loose = [whole] if self._length else [], 0
        return whole

    def latest(self, count: int) -> Weighted:
        parts: list[Weighted] = []
        for items, weights in reversed(self._parts):
            if count <= 0:
                break
            parts.append(Weighted(items[-count:], weights[-count:]))
            count -= len(weights)
        return joined(self._problem, parts[::-1])

    def __copy__(self) -> Self:
        other = type(self)(self._problem)
        vars(other).update(vars(self), _parts=list(self._parts))
        return other


@dataclass(frozen=True)
class TreePlan:
    """Either about `size` items in all, or blocks that are certified up to so many `levels`."""

    size: int | None = None
    amplification: int = _LEAST_AMPLIFICATION
    levels: int = 0

    @classmethod
    def certified(
        cls, problem: Problem, queries: Queries, alpha: float, beta: float, length: float
    ) -> Self:
        """The lowest tree that can take `length` items."""
        levels = 1
        while True:
            amplification = tree_amplification(queries, alpha=alpha, beta=beta, levels=levels)
            plan = cls(None, amplification, levels)
            if plan.block(problem, 0) * 2**levels >= length:
                return plan
            levels += 1

    def block(self, problem: Problem, top: int) -> int:
        """There must be room for one on each level, and for the one that is filling."""
        least = math.ceil(self.amplification * problem.dimension)
        return max(self.size // max(top + 2, _LEAST_BLOCKS), least) if self.size else least

    def failure(self, queries: Queries, alpha: float) -> float:
        amplification, levels = self.amplification, self.levels
        return tree_failure(queries, amplification=amplification, alpha=alpha, levels=levels)


class Tree:
    """Two blocks of a level become one of the next, but only when their room is needed."""

    def __init__(self, problem: Problem, plan: TreePlan, coins: CoinStream) -> None:
        self._problem, self.plan, self.coins = problem, plan, coins
        self.blocks: list[tuple[int, Weighted]] = []
        self.filling = Pile(problem)

    def __len__(self) -> int:
        return len(self.filling) + sum(len(block.weights) for _, block in self.blocks)

    @property
    def top(self) -> int:
        return max((level for level, _ in self.blocks), default=0)

    def add(self, part: Weighted) -> None:
        start = 0
        while start < len(part.weights):
            room = self.plan.block(self._problem, self.top) - len(self.filling)
            # By indices and not a slice, which would keep the whole batch alive.
            rows = np.arange(start, min(start + room, len(part.weights)))
            self.filling.add(Weighted(part.items[rows], part.weights[rows]))
            start += len(rows)
            if len(rows) == room:
                self.blocks.append((0, self.filling.contents()))
                self.filling = Pile(self._problem)
                while self._is_crowded():
                    self._reduce_lowest_pair()

    def contents(self) -> Weighted:
        parts = [block for _, block in self.blocks] + [self.filling.contents()]
        return joined(self._problem, [part for part in parts if len(part.weights)])

    def obstacle(self) -> str | None:
        if self.plan.size:
            return f"size={self.plan.size:,} is configured: without it, the size is certified"
        if self.top > self.plan.levels:
            return f"the tree has outgrown the {self.plan.levels} level(s) that it was sized for"
        return None

    def _is_crowded(self) -> bool:
        if self.plan.size is None:
            return len(self.blocks) > self.top + 1
        has_pair = len({level for level, _ in self.blocks}) < len(self.blocks)
        return has_pair and len(self) + self.plan.block(self._problem, self.top) > self.plan.size

    def _reduce_lowest_pair(self) -> None:
        levels = [level for level, _ in self.blocks]  # They never rise along the list.
        level = min(each for each in levels if levels.count(each) > 1)
        at = levels.index(level)
        items, weights = joined(self._problem, [block for _, block in self.blocks[at : at + 2]])
        reduced = self._problem.reduce(
            items,
            weights,
            size=self.plan.block(self._problem, max(self.top, level + 1)),
            amplification=self.plan.amplification,
            uniforms=self.coins.uniforms(len(weights)),
        )
        self.blocks[at : at + 2] = [(level + 1, Weighted(*reduced))]

    def __copy__(self) -> Self:
        other = type(self)(self._problem, self.plan, copy.copy(self.coins))
        other.blocks, other.filling = list(self.blocks), copy.copy(self.filling)
        return other
