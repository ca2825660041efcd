"""The Gram matrices of a stream and of its coreset, in coordinates where floats can hold them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from oblivious.runtime.jit import Floats
from oblivious.runtime.records import Record, check_like
from robustify.coresets._directions import directions
from robustify.coresets._lewis import RowBound, row_bound
from robustify.coresets._problem import Weighted

# Coordinates that are smaller than their terms by more than this have too few digits left.
MOST_CANCELLATION = 1e8
_MOST_MISFIT = 1e-6


@dataclass(frozen=True, eq=False)
class Ledger:
    """A row that is kept for certain may be left out of both matrices: see proofs/barrier.md."""

    frame: RowBound
    anchors: Weighted
    """The coreset when the frame was made, whose Gram matrix is near the identity there."""
    stream: Floats
    coreset: Floats

    @classmethod
    def empty(cls, dim: int) -> Self:
        nothing = Weighted(np.empty((0, dim)), np.empty(0))
        return cls(row_bound(*nothing, 2, None), nothing, np.empty((0, 0)), np.empty((0, 0)))

    @classmethod
    def from_record(cls, record: Record, dim: int) -> Self:
        frame = RowBound.from_record(record["frame"])
        rank = frame.basis.shape[1]
        check_like(np.empty((dim, rank)), frame.basis)
        for name in "stream", "coreset":
            check_like(np.empty((rank, rank)), record[name])
        return cls(frame, Weighted(*record["anchors"]), record["stream"], record["coreset"])

    def error(self) -> float:
        """Of the rows that are entered. Those left out can only make it smaller."""
        values, axes = np.linalg.eigh(self.stream)
        whiten = axes / np.sqrt(values)
        errors = np.linalg.eigvalsh(whiten.T @ (self.coreset - self.stream) @ whiten)
        return float(np.abs(errors).max(initial=0))


def combined(ledgers: Sequence[Ledger], held: Weighted) -> Ledger | None:
    """One in a new frame, with no row left out. None if floats cannot be trusted with that."""
    frame = row_bound(*held, 2, ledgers[0].frame)
    rank = frame.basis.shape[1]
    if frame.log_floor == -np.inf or any(rank < len(each.stream) for each in ledgers):
        return None
    with np.errstate(all="ignore"):
        rows, terms = _coordinates(frame, held)
        coreset = rows.T @ rows
        if not (np.linalg.norm(terms) <= MOST_CANCELLATION * rank and np.trace(coreset) < 2 * rank):
            return None
    stream = coreset.copy()
    for ledger in ledgers:
        if (excess := ledger.coreset - ledger.stream).any():
            old, new = (_coordinates(each, ledger.anchors)[0] for each in (ledger.frame, frame))
            change = np.linalg.solve(old.T @ old, old.T @ new)
            if not np.linalg.norm(old @ change - new) <= _MOST_MISFIT:
                return None
            stream -= change.T @ excess @ change
    return Ledger(frame, held, (stream + stream.T) / 2, coreset)


def _coordinates(frame: RowBound, part: Weighted) -> tuple[Floats, Floats]:
    """And for each row, what their sum would be if nothing cancelled."""
    units, log_lengths = directions(part.items)
    scales = np.exp(log_lengths + (np.log(part.weights) - frame.log_floor) / 2)
    terms = np.abs(units) @ np.abs(frame.basis).sum(axis=1)
    return units @ frame.basis * scales[:, None], terms * scales
