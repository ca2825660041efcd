"""Where the items that are kept go: a growing list, a pool of fixed size, or a tree of blocks."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from oblivious.runtime.records import Record
from proofs.coresets import Queries, tree_amplification, tree_failure
from robustify._items.coin_stream import CoinStream
from robustify.coresets._problem import UNKNOWN, Held, Problem, Weighted, joined

# However small the size, an item that is a good part of some query's cost is kept.
_LEAST_AMPLIFICATION = 4
_LEAST_BLOCKS = 8
_LOOSE_PARTS = 256
# The part of a full pool that a reduce frees.
_POOL_ROOM = 1 / 8


class Pile:
    neglected = 0.0

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._parts: list[Held] = []
        self._loose = self._length = 0

    def __len__(self) -> int:
        return self._length

    def add(self, part: Held) -> None:
        self._parts.append(part)
        self._length += len(part.weights)
        self._loose += 1
        if self._loose == _LOOSE_PARTS:  # An array for each item would waste memory.
            self._parts[-self._loose :] = [joined(self._problem, self._parts[-self._loose :])]
            self._loose = 0

    def contents(self) -> Weighted:
        return self.held().weighted

    def held(self) -> Held:
        whole = joined(self._problem, self._parts)
        self._parts, self._loose = [whole] if self._length else [], 0
        return whole

    def latest(self, count: int) -> Weighted:
        parts: list[Held] = []
        for part in reversed(self._parts):
            if count <= 0:
                break
            parts.append(part.at(slice(-count, None)))
            count -= len(part.weights)
        return joined(self._problem, parts[::-1]).weighted

    def to_record(self) -> Record:
        return _part_record(self._problem, self.held())

    def fill(self, record: Record) -> None:
        if len(record["weights"]):
            self.add(_part_from(self._problem, record))

    def __copy__(self) -> Self:
        other = type(self)(self._problem)
        vars(other).update(vars(self), _parts=list(self._parts))
        return other


class Reducing(ABC):
    """A store that collects a block of items, and may then reduce what it holds."""

    neglected = 0.0
    """The largest part of an item that a certified reduce has taken for rounding."""

    def __init__(self, problem: Problem, coins: CoinStream) -> None:
        self._problem, self.coins = problem, coins
        self.blocks: list[tuple[int, Held]] = []
        """Each with its level: the reduces that its items may have been through."""
        self.filling = Pile(problem)

    def __len__(self) -> int:
        return len(self.filling) + sum(len(block.weights) for _, block in self.blocks)

    @property
    def room(self) -> int:
        """The items that will fill the block."""
        return self._block_length() - len(self.filling)

    def add(self, part: Held) -> None:
        start = 0
        while start < len(part.weights):
            room = self.room
            # By indices and not a slice, which would keep the whole batch alive.
            rows = np.arange(start, min(start + room, len(part.weights)))
            self.filling.add(part.at(rows))
            start += len(rows)
            if len(rows) == room:
                self.blocks.append((0, self.filling.held()))
                self.filling = Pile(self._problem)
                self._make_room()

    def contents(self) -> Weighted:
        return self.held().weighted

    def held(self) -> Held:
        parts = [block for _, block in self.blocks] + [self.filling.held()]
        return joined(self._problem, [part for part in parts if len(part.weights)])

    def to_record(self) -> Record:
        blocks = [{"level": level} | _part_record(self._problem, x) for level, x in self.blocks]
        counts = {"coins": self.coins.position, "neglected": self.neglected}
        return counts | {"blocks": blocks, "filling": self.filling.to_record()}

    def fill(self, record: Record) -> None:
        self.coins.position, self.neglected = record["coins"], record.get("neglected", 0.0)
        self.blocks = [
            (each["level"], _part_from(self._problem, each)) for each in record["blocks"]
        ]
        self.filling.fill(record["filling"])

    @abstractmethod
    def obstacle(self) -> str | None:
        """Why nothing is certified."""

    @abstractmethod
    def _block_length(self) -> int: ...

    @abstractmethod
    def _make_room(self) -> None: ...

    def _reduce(self, which: slice, size: int, amplification: float) -> None:
        levels, blocks = zip(*self.blocks[which], strict=True)
        part = joined(self._problem, blocks)
        if self.obstacle() is None:
            self.neglected = max(self.neglected, self._problem._neglects(part.items))
        uniforms = self.coins.uniforms(len(part.weights))
        reduced = self._problem._reduced(part, size, amplification, uniforms)
        self.blocks[which] = [(max(levels) + 1, reduced)]

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        changing = {name: copy.copy(vars(self)[name]) for name in ("coins", "blocks", "filling")}
        vars(other).update(vars(self), **changing)
        return other


class Pool(Reducing):
    """When it is full, all that it holds is reduced together, by a little.

    A tree gives a block as much room whatever its share of the stream, and judges an item by its
    own block alone. Here every item competes with every other, as in Kyng, Pachocki, Peng and
    Sachdeva, "A Framework for Analyzing Resparsification Algorithms". An item can go through many
    reduces, so this suits a stream that the online sampler has already shortened.
    """

    exact = False
    """Whether adding up equal items has always made enough room, so that none need be dropped."""

    def __init__(self, problem: Problem, size: int, coins: CoinStream) -> None:
        super().__init__(problem, coins)
        self.size, self.exact = size, problem._adds_up

    def to_record(self) -> Record:
        return super().to_record() | {"size": self.size, "exact": self.exact}

    def fill(self, record: Record) -> None:
        self.exact = record.get("exact", False)
        super().fill(record)

    def obstacle(self) -> str:
        return _configured(self.size)

    def _block_length(self) -> int:
        held = len(self) - len(self.filling)
        # It outgrows its size only if so many items are too important to drop.
        return self.size - held if held < self.size else math.ceil(held * _POOL_ROOM)

    def _make_room(self) -> None:
        size = max(int(self.size * (1 - _POOL_ROOM)), 1)
        self.exact = self.exact and self._problem._distinct(self.held().items) <= size
        self._reduce(slice(None), size, _LEAST_AMPLIFICATION)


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


class Tree(Reducing):
    """Two blocks of a level become one of the next, but only when their room is needed."""

    def __init__(self, problem: Problem, plan: TreePlan, coins: CoinStream) -> None:
        super().__init__(problem, coins)
        self.plan = plan

    @property
    def top(self) -> int:
        return max((level for level, _ in self.blocks), default=0)

    def to_record(self) -> Record:
        return super().to_record() | {"plan": asdict(self.plan)}

    def fill(self, record: Record) -> None:
        self.plan = TreePlan(**record["plan"])
        super().fill(record)

    def obstacle(self) -> str | None:
        if self.plan.size:
            return _configured(self.plan.size)
        if self.top > self.plan.levels:
            return f"the tree has outgrown the {self.plan.levels} level(s) that it was sized for"
        return None

    def _block_length(self) -> int:
        return self.plan.block(self._problem, self.top)

    def _make_room(self) -> None:
        while self._is_crowded():
            levels = [level for level, _ in self.blocks]  # They never rise along the list.
            level = min(each for each in levels if levels.count(each) > 1)
            size, at = self.plan.block(self._problem, max(self.top, level + 1)), levels.index(level)
            self._reduce(slice(at, at + 2), size, self.plan.amplification)

    def _is_crowded(self) -> bool:
        if self.plan.size is None:
            return len(self.blocks) > self.top + 1
        has_pair = len({level for level, _ in self.blocks}) < len(self.blocks)
        return has_pair and len(self) + self._block_length() > self.plan.size


def _part_record(problem: Problem, part: Held) -> Record:
    numbers = {"weights": part.weights.copy(), "positions": part.positions.copy()}
    return {"items": problem._items_record(part.items)} | numbers


def _part_from(problem: Problem, record: Record) -> Held:
    positions = record.get("positions", np.full(len(record["weights"]), UNKNOWN))
    return Held(problem._items_from(record["items"]), record["weights"], positions)


def _configured(size: int) -> str:
    return f"size={size:,} is configured: without it, the size is certified"
