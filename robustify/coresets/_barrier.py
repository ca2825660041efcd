"""Chances under which neither side of a coin can spoil a coreset of rows: proofs/barrier.md."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from oblivious.runtime.jit import Floats, inline, kernel, read_only
from oblivious.runtime.records import Record, check_like
from robustify.coresets._directions import directions
from robustify.coresets._ledger import MOST_CANCELLATION, Ledger, combined
from robustify.coresets._problem import Weighted

ASSUMPTION = "floating point gets the two Gram matrices right to 1% of alpha"

_INNER = 0.99  # The barriers' part of alpha.
_LEAST_GAP = 1e-6  # Times alpha. A smaller one is not inverted.
_MOST_GROWTH = 100  # Of the trace, in one frame.
_PERIOD = 2**13  # The rows between fresh inversions, which stop rounding from building up.
_COIN_STEPS = 2.0**52


@dataclass(frozen=True, eq=False)
class BarrierRule:
    """Never changed, so a draft can share it."""

    alpha: float
    ledger: Ledger
    inverses: Floats | None = None
    """Of the gaps to the upper and the lower barrier. Without them, every row is kept."""
    merged: tuple[Ledger, ...] = ()
    age: int = 0
    """The rows since the inversion."""
    renewed_at: int = 0
    renewals: int = 0
    neglected: float = 0.0
    worst: float = 0.0
    """The greatest error at an inversion."""

    @classmethod
    def start(cls, dim: int, alpha: float) -> Self:
        return cls(alpha, Ledger.empty(dim))

    @property
    def ledgers(self) -> tuple[Ledger, ...]:
        return self.ledger, *self.merged

    def error(self, held: Weighted) -> float:
        whole = combined(self.ledgers, held)
        return whole.error() if whole else max(each.error() for each in self.ledgers)

    def obstacle(self) -> str | None:
        if self.worst <= self.alpha and self.ledger.error() <= self.alpha:
            return None
        return "rounding has carried the coreset past a barrier"

    def after(
        self, rows: Floats, weights: Floats, uniforms: Floats, stored: int
    ) -> tuple["BarrierRule", Floats, bool]:
        """The rule after the first few of these, their chances, and whether to renew it now."""
        rows, weights = rows[: _PERIOD - self.age], weights[: _PERIOD - self.age]
        frame, (units, log_lengths) = self.ledger.frame, directions(rows)
        with np.errstate(all="ignore"):
            log_scales = log_lengths + np.log(weights) / 2
        outside = np.full(len(rows), self.inverses is None)
        if not frame.span.is_everything:
            outside |= frame.span.excludes(rows, units)
        matrices = np.zeros((4, *self.ledger.stream.shape))
        matrices[0], matrices[1] = self.ledger.stream, self.ledger.coreset
        if self.inverses is not None:
            matrices[2:] = self.inverses
        chances = np.empty(len(rows))
        basis = read_only(np.ascontiguousarray(frame.basis))
        decided, due = _toss(
            units, log_scales, outside, uniforms, basis, frame.log_floor / 2,
            _INNER * self.alpha, *self._patience(stored, rows.shape[1]), matrices, chances,
        )  # fmt: skip
        chances, neglected = chances[:decided], self.neglected
        if frame.span.normals.size:
            tossed = rows[:decided][(chances > 0) & (chances < 1)]
            neglected = max(neglected, frame.span.neglects(tossed))
        rule = replace(
            self,
            ledger=replace(self.ledger, stream=matrices[0], coreset=matrices[1]),
            inverses=None if self.inverses is None else matrices[2:],
            age=self.age + decided,
            neglected=neglected,
        )
        return rule._inverted() if rule.age == _PERIOD else rule, chances, due

    def renewed(self, held: Weighted) -> "BarrierRule":
        """In a frame that suits the coreset, if there is one."""
        ledger = combined([self.ledger], held) or self.ledger
        stored, renewals = len(held.weights), self.renewals + 1
        return replace(self, ledger=ledger, renewed_at=stored, renewals=renewals)._inverted()

    def to_record(self) -> Record:
        record = asdict(self)
        for ledger in record["ledger"], *record["merged"]:
            ledger["anchors"] = list(ledger["anchors"])
        return record | {"merged": list(record["merged"])}

    @classmethod
    def from_record(cls, record: Record, dim: int) -> Self:
        ledger, *merged = (
            Ledger.from_record(x, dim) for x in (record["ledger"], *record["merged"])
        )
        if record["inverses"] is not None:
            check_like(np.empty((2, *ledger.stream.shape)), record["inverses"])
        fields: Record = {"ledger": ledger, "merged": tuple(merged)}
        return cls(**record | fields)

    def _patience(self, stored: int, dim: int) -> tuple[int, int]:
        """The rows to keep before a renewal: at most, and if one does not fit the frame.

        A renewal reads the whole coreset, so no stream may cause many.
        """
        since = stored - self.renewed_at
        eager = self.renewals < 4 * dim * (self.renewed_at + 1).bit_length()
        return self.renewed_at + 1 - since, 0 if eager else self.renewed_at // 16 - since

    def _inverted(self) -> "BarrierRule":
        stream, excess = self.ledger.stream, self.ledger.coreset - self.ledger.stream
        gaps = _INNER * self.alpha * stream + np.array([-excess, excess])
        inverses = None
        if stream.size and np.linalg.eigvalsh(gaps).min() > _LEAST_GAP * self.alpha:
            inverses = np.linalg.inv(gaps)
        worst = max(self.ledger.error(), self.worst)
        return replace(self, inverses=inverses, age=0, worst=worst)


@kernel
def _toss(
    units: Floats,
    log_scales: Floats,
    outside: Any,
    uniforms: Floats,
    basis: Floats,
    log_unit: float,
    alpha: float,
    most_kept: int,
    patience: int,
    matrices: Floats,
    chances: Floats,
) -> tuple[int, bool]:
    """`matrices` are the stream's, the coreset's and the two inverses, and are kept up to date."""
    rank, kept = basis.shape[1], 0
    stream, coreset, upper, lower = matrices[0], matrices[1], matrices[2], matrices[3]
    row, up, down = np.empty(rank), np.empty(rank), np.empty(rank)
    reach = np.empty(len(basis))
    for j in range(len(basis)):
        reach[j] = 0.0
        for k in range(rank):
            reach[j] += abs(basis[j, k])
    for i in range(len(units)):
        if log_scales[i] == -math.inf:
            chances[i] = 0.0
            continue
        chances[i], misfit, blurred = 1.0, True, False
        if not outside[i]:
            _multiply(units[i], basis, row)
            scale, terms, size, trace = math.exp(log_scales[i] - log_unit), 0.0, 0.0, 0.0
            for j in range(len(basis)):
                terms += abs(units[i, j]) * reach[j]
            for k in range(rank):
                size += abs(row[k])
                row[k] *= scale
                trace += stream[k, k] + row[k] * row[k]
            misfit = not trace <= _MOST_GROWTH * rank
            blurred = terms > MOST_CANCELLATION * size
        if not (misfit or blurred):
            above, below = _form(row, upper, up), _form(row, lower, down)
            wanted = (2 / alpha + 1) * above + (2 / alpha - 1) * below
            if above >= 0 and below >= 0 and wanted < 1:
                chances[i] = max(np.ceil(wanted * _COIN_STEPS), 1.0) / _COIN_STEPS
            weight = 1 / chances[i] if uniforms[i] < chances[i] else 0.0
            _add_square(stream, row, 1.0)
            if weight:
                _add_square(coreset, row, weight)
            # Sherman and Morrison's formula, for what each gap gains.
            gain = 1 + alpha - weight
            _add_square(upper, up, -gain / (1 + gain * above))
            gain = weight - 1 + alpha
            _add_square(lower, down, -gain / (1 + gain * below))
        if uniforms[i] < chances[i]:
            kept += 1
            if kept >= most_kept or (misfit and kept >= patience):
                return i + 1, True
    return len(units), False


@inline
def _multiply(vector: Floats, matrix: Floats, product: Floats) -> None:
    for k in range(len(product)):
        total = 0.0
        for j in range(len(vector)):
            total += vector[j] * matrix[j, k]
        product[k] = total


@inline
def _form(vector: Floats, matrix: Floats, product: Floats) -> float:
    _multiply(vector, matrix, product)
    total = 0.0
    for k in range(len(vector)):
        total += vector[k] * product[k]
    return total


@inline
def _add_square(matrix: Floats, vector: Floats, factor: float) -> None:
    for j in range(len(vector)):
        scaled = factor * vector[j]
        for k in range(len(vector)):
            matrix[j, k] += scaled * vector[k]
