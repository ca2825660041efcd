"""Bounds on a row's importance, through Lewis weights. They are proved in proofs/coresets.md."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oblivious.runtime.jit import Floats
from oblivious.runtime.records import Record
from robustify.coresets._directions import directions
from robustify.coresets._problem import never_zero
from robustify.coresets._span import Span, span_of

_CHUNK_PRODUCTS = 2**18  # BLAS starts threads for more, which stall on a busy machine.
_MOST_STEPS = 50
_NEAR_ENOUGH = math.log(1.04)
_WORST_CONDITION = 1e12


@dataclass(frozen=True, eq=False)
class RowBound:
    p: float
    span: Span
    basis: Floats
    log_floor: float
    """Of the cost of `basis @ v`, over unit vectors v."""

    @classmethod
    def from_record(cls, record: Record) -> "RowBound":
        return cls(record["p"], Span(**record["span"]), record["basis"], record["log_floor"])

    def shares(self, items: Floats, weights: Floats) -> Floats:
        units, log_lengths = directions(items)
        log_lengths_there = log_lengths + directions(units @ self.basis)[1]
        with np.errstate(all="ignore"):
            shares = np.exp(np.log(weights) + self.p * log_lengths_there - self.log_floor)
        shares[np.isnan(shares)] = np.inf
        if not self.span.is_everything:
            shares[self.span.excludes(items, units)] = np.inf
        return never_zero(shares, (weights > 0) & (log_lengths > -np.inf))

    @cached_property
    def log_least_stretch(self) -> float:
        """Below the logarithm of `cost(x) ** (1 / p)`, for the unit vectors x in the span."""
        if not self.basis.size:
            return math.inf
        normals = np.linalg.qr(directions(self.span.normals.T)[0].T)[0]
        within = self.basis - normals @ (normals.T @ self.basis)
        norm = np.linalg.norm(within, 2) + 1e-14 * np.linalg.norm(self.basis, 2)
        return self.log_floor / self.p - math.log(norm)


def row_bound(rows: Floats, weights: Floats, p: float, previous: RowBound | None) -> RowBound:
    if not weights.all():
        rows, weights = rows[weights > 0], weights[weights > 0]
    if previous is not None and previous.span.is_everything:
        bound = _balanced(rows, np.log(weights), p, previous.span, previous.basis)
        if bound.log_floor > -math.inf:
            return bound
    return _balanced(rows, np.log(weights), p, *span_of(rows))


def with_more_squares(bound: RowBound, rows: Floats, weights: Floats) -> RowBound | None:
    """For p = 2 the costs are quadratic forms, so the earlier rows need not be read again."""
    if not bound.span.is_everything or bound.log_floor == -math.inf:
        return None
    moments, log_scale = _moments(rows, np.log(weights), 2, bound.basis)
    if log_scale - bound.log_floor > 0:  # Such a row could drown the others in rounding.
        return None
    values, axes = np.linalg.eigh(moments * math.exp(log_scale - bound.log_floor))
    basis = bound.basis @ axes / np.sqrt(1 + values)
    if _too_skewed(basis):
        return None
    largest = float(np.abs(basis).max())
    return RowBound(2, bound.span, basis / largest, bound.log_floor - 2 * math.log(largest))


def _too_skewed(basis: Floats) -> bool:
    """Whatever the scales of the data's columns."""
    return bool(np.linalg.cond(directions(basis)[0]) > _WORST_CONDITION)


def _balanced(rows: Floats, log_weights: Floats, p: float, span: Span, basis: Floats) -> RowBound:
    """Stretches the basis where the rows have least, until they have as much everywhere."""
    best, least_waste = RowBound(p, span, basis, -math.inf), math.inf
    for _ in range(_MOST_STEPS if basis.size and len(rows) else 0):
        basis = basis / np.abs(basis).max()
        moments, log_scale = _moments(rows, log_weights, p, basis)
        values, axes = np.linalg.eigh(moments)
        if (least := values[0] - 1e-12 * values[-1]) > 0:
            total, power = float(values.sum()), max(1, p / 2)
            waste = power * math.log(total / len(values) / least)
            if waste < least_waste:
                log_floor = log_scale + math.log(total) + power * math.log(least / total)
                best, least_waste = RowBound(p, span, basis, log_floor), waste
        if least_waste < _NEAR_ENOUGH or values[-1] <= 0:
            break
        basis = basis @ axes * np.maximum(values / values[-1], 1e-12) ** -min(0.5, 2 / (p + 2))
        if _too_skewed(basis):
            break
    return best


def _moments(rows: Floats, log_weights: Floats, p: float, basis: Floats) -> tuple[Floats, float]:
    """The sum of `weight * |z| ** (p - 2) * outer(z, z)` over `z = row @ basis`, and its scale."""
    total, log_scale = np.zeros((basis.shape[1],) * 2), -1e300
    step = max(_CHUNK_PRODUCTS // rows.shape[1] ** 2, 256)
    for start in range(0, len(rows), step):
        units, log_lengths = directions(rows[start : start + step])
        units, log_stretches = directions(units @ basis)
        log_masses = log_weights[start : start + step] + p * (log_lengths + log_stretches)
        larger = max(log_scale, float(log_masses.max()))
        units *= np.exp((log_masses - larger) / 2)[:, None]
        total, log_scale = total * math.exp(log_scale - larger) + units.T @ units, larger
    return total, log_scale
