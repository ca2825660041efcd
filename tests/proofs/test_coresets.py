import math

import numpy as np
import pytest
from scipy.linalg import eigvalsh
from scipy.stats import poisson

from proofs import coresets


def test_the_bound_is_above_an_exact_chance():
    """Tiny items at the least chance for one phase make the count of those kept Poisson."""
    for amplification, alpha in (50, 0.25), (400, 0.1), (100, 0.6):
        above = poisson.sf(math.floor(amplification * (1 + alpha)), amplification)
        below = poisson.cdf(math.ceil(amplification * (1 - alpha)) - 1, amplification)
        bound = coresets.game_failure(amplification=amplification, alpha=alpha, growth=1)
        assert above + below <= bound <= 30 * (above + below)


def test_it_beats_freedmans_inequality():
    alpha, growth = 0.25, 1e18
    ours = coresets.amplification(coresets.cuts(vertices=16, growth=growth), alpha=alpha, beta=0.01)
    freedman = min(
        (1 + alpha)
        * (2 * gamma**2 + 2 * alpha * gamma / 3)
        * math.log(2 * 2**15 * math.ceil(math.log(growth, gamma)) / 0.01)
        / alpha**2
        for gamma in np.linspace(1.001, 2, 1000)
    )
    assert 0.8 * freedman < ours < freedman


def test_k_cuts_are_counted_by_at_least_the_bell_number():
    row = [1]
    for vertices in range(1, 60):
        count = coresets.cuts(vertices=vertices, growth=1, k_cuts=True).log_count
        assert math.log(row[-1]) <= count
        row = np.cumsum([row[-1], *row], dtype=object).tolist()


@pytest.mark.parametrize("p", [0.3, 1, 2, 3, 10])
def test_both_directions_agree(p):
    rows, target = coresets.Subspace(dim=5, p=p, condition=1e4), {"alpha": 0.3}
    least = coresets.amplification(rows, beta=0.01, **target)
    failures = [coresets.failure(rows, amplification=a, **target) for a in (least, least - 1)]
    assert failures[0] <= 0.01 < failures[1]
    least = coresets.tree_amplification(rows, beta=0.01, levels=3, **target)
    assert coresets.tree_failure(rows, amplification=least, levels=3, **target) <= 0.01
    assert coresets.tree_failure(rows, amplification=least, levels=4, **target) > 0.01


@pytest.mark.parametrize(
    "call",
    [
        lambda: coresets.Subspace(dim=2, p=0, condition=10),
        lambda: coresets.Subspace(dim=2, p=2, condition=0.5),
        lambda: coresets.cuts(vertices=3, growth=math.inf),
        lambda: coresets.amplification(coresets.cuts(vertices=3, growth=9), alpha=1e-20, beta=0.1),
    ],
)
def test_an_impossible_request_is_an_error(call):
    with pytest.raises(ValueError, match=r"must|no amplification"):
        call()


@pytest.mark.parametrize("theta", [-30, -3, 3])
def test_a_row_raises_the_matrix_potential_by_no_more_than_is_claimed(theta):
    coins = np.random.default_rng(1)
    for _ in range(200):
        rows, row = coins.normal(size=(5, 3)), coins.normal(size=3) * coins.lognormal()
        exponent = theta * rows.T @ (coins.uniform(-0.2, 1, (5, 1)) * rows)
        old, new = rows.T @ rows, rows.T @ rows + np.outer(row, row)
        before, after = (np.exp(eigvalsh(exponent, gram)).sum() for gram in (old, new))
        assert after - before <= -math.log1p(-row @ np.linalg.solve(new, row)) / math.e + 1e-9


def test_for_squares_the_amplification_hardly_depends_on_the_dimension():
    few, many = (
        coresets.amplification(
            coresets.Subspace(dim=dim, p=2, condition=1e6), alpha=0.25, beta=0.01
        )
        for dim in (8, 100)
    )
    assert (few, many) == (624, 732)
