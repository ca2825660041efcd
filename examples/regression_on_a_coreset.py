"""Least squares and least absolute deviations, each fitted to a small part of the rows."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from robustify.coresets import RowSampler

Matrix = NDArray[np.float64]


def least_squares(rows: Matrix) -> Matrix:
    return np.asarray(np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0])


def least_deviations(rows: Matrix) -> Matrix:
    """By the dual linear program, whose multipliers are the coefficients."""
    features, target = rows[:, :-1], rows[:, -1]
    dual = linprog(-target, A_eq=features.T, b_eq=np.zeros(features.shape[1]), bounds=(-1, 1))
    return -np.asarray(dual.eqlin.marginals)


coins = np.random.default_rng(1)
features = coins.normal(size=(20_000, 3))
features[:, 2] *= coins.random(len(features)) < 0.001  # A uniform sample would miss this one.
rows = np.column_stack([features, features @ [1, 2, 50] + coins.laplace(size=len(features))])

for p, fit in (2, least_squares), (1, least_deviations):
    sampler = RowSampler(dim=4, p=p, alpha=0.25, amplification=30)
    sampler.update_many(rows)
    ours, best = (
        np.linalg.norm(rows @ np.append(fit(each), -1), p) for each in (sampler.matrix(), rows)
    )
    print(f"p = {p}, from {sampler.stored} rows: the loss is {ours:.1f} (exactly {best:.1f})")
