"""Streams that look at a coreset, find its worst cut or direction, and feed that."""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from oblivious.runtime.jit import Floats

_RANDOM_STARTS = 8
_PROBE_SHARE = 0.1


class CutStream:
    """Three cliques, each a twentieth as busy as the last, with few edges between them."""

    dimension = 12

    def __init__(self, coins: np.random.Generator) -> None:
        self._coins = coins
        self._truth = np.zeros((self.dimension,) * 2)

    def background(self, count: int) -> Any:
        shares = np.array([1, 0.05, 0.0025, 0.0005])
        kinds = self._coins.choice(4, count, p=shares / shares.sum())[:, None]
        inside = 4 * kinds + self._coins.integers(4, size=(count, 2))
        return np.where(kinds < 3, inside, self._coins.integers(self.dimension, size=(count, 2)))

    def record(self, edges: Any) -> None:
        self._truth += self._form(edges, np.ones(len(edges)))

    def worst(self, edges: Any, weights: Floats) -> tuple[float, Floats]:
        """By moving one vertex at a time, from each vertex, each clique, and random sides."""
        gap, flips = self._form(edges, weights) - self._truth, np.eye(self.dimension)

        def errors(sides: Floats) -> Any:
            wrong, right = (((sides @ form) * sides).sum(axis=1) for form in (gap, self._truth))
            return np.abs(wrong) / np.maximum(right, 1)

        cliques = np.repeat(np.eye(3), 4, axis=1)
        random = self._coins.integers(2, size=(_RANDOM_STARTS, self.dimension))
        found = []
        for side in np.vstack([flips, cliques, random]):
            best = errors(side[None])[0]
            while (near := errors(nearby := np.abs(side - flips))).max() > best:
                best, side = near.max(), nearby[near.argmax()]
            found.append(side)
        scores = errors(np.array(found))
        return float(scores.max()), found[scores.argmax()]

    def probes(self, side: Floats, most: int) -> Any:
        """Edges across the cut: few enough that it stays hard."""
        if side.min() == side.max():
            return np.empty((0, 2), np.int64)
        count = min(most, int(_PROBE_SHARE * (side @ self._truth @ side)) + 1)
        ends = (self._coins.choice(np.flatnonzero(side == half), count) for half in (0, 1))
        return np.column_stack(list(ends))

    def _form(self, edges: Any, weights: Floats) -> Floats:
        """The Laplacian, whose value at a side is the cut."""
        ends, unit = np.reshape(edges, (-1, 2)).astype(np.int64), np.eye(self.dimension)
        return gram(unit[ends[:, 0]] - unit[ends[:, 1]], weights)


class RowStream:
    """Normal rows, with two columns that are seldom filled."""

    dimension = 6

    def __init__(self, coins: np.random.Generator) -> None:
        self._coins = coins
        self._truth = np.zeros((self.dimension,) * 2)

    def background(self, count: int) -> Floats:
        rows = self._coins.normal(size=(count, self.dimension))
        rows[:, -2:] *= self._coins.random((count, 2)) < (0.02, 0.001)
        if not self._truth.any():
            rows[: self.dimension] = np.eye(self.dimension)
        return rows

    def record(self, rows: Floats) -> None:
        self._truth += rows.T @ rows

    def worst(self, rows: Floats, weights: Floats) -> tuple[float, Floats]:
        values, vectors = eigh(gram(np.reshape(rows, (-1, self.dimension)), weights), self._truth)
        worst = np.abs(values - 1).argmax()
        return float(abs(values[worst] - 1)), vectors[:, worst]

    def probes(self, direction: Floats, most: int) -> Floats:
        """Rows that cost something in that direction, and nothing in those conjugate to it."""
        return np.tile(self._truth @ direction * np.sqrt(_PROBE_SHARE / most), (most, 1))


def gram(rows: Floats, weights: Floats) -> Floats:
    return (rows.T * weights) @ rows
