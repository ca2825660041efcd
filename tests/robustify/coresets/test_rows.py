import numpy as np
import pytest
from scipy.linalg import eigvalsh
from scipy.optimize import minimize

from robustify.coresets import Rows, RowSampler


def with_rare_directions(length, dim, seed=1):
    coins = np.random.default_rng(seed)
    rows = coins.normal(size=(length, dim))
    rows[:, -2:] *= coins.random((length, 2)) < 20 / length
    return rows @ np.linalg.qr(coins.normal(size=(dim, dim)))[0]


def spectral_error(sampler, rows):
    kept = sampler.matrix()
    return np.abs(eigvalsh(kept.T @ kept, rows.T @ rows) - 1).max()


def greatest(function, dim):
    starts = np.random.default_rng(0).normal(size=(4, dim))
    options = {"maxfev": 120}
    runs = (
        minimize(lambda x: -function(x), x, method="Nelder-Mead", options=options) for x in starts
    )
    return max(-run.fun for run in runs)


def test_a_million_rows_with_rare_directions():
    rows = with_rare_directions(10**6, 8)
    sampler = RowSampler(dim=8, alpha=0.25, beta=1e-6, condition=1e6, seed=1)
    for stop in 400_000, 10**6:
        sampler.update_many(rows[sampler.count : stop])
        assert spectral_error(sampler, rows[:stop]) <= 0.25
    assert sampler.guarantee.certified
    assert sampler.stored <= 250_000


@pytest.mark.parametrize("p", [1, 3])
def test_other_norms_on_their_worst_directions(p):
    rows = with_rare_directions(100_000, 4)
    sampler = RowSampler(dim=4, p=p, alpha=0.25, beta=1e-6, seed=1)
    sampler.update_many(rows)
    kept, whiten = sampler.matrix(), np.linalg.inv(np.linalg.qr(rows, mode="r"))
    rows, kept = rows @ whiten, kept @ whiten

    def error(x):
        return abs((np.linalg.norm(kept @ x, p) / np.linalg.norm(rows @ x, p)) ** p - 1)

    assert 0 < greatest(error, 4) <= 0.25
    assert sampler.guarantee.certified
    assert sampler.stored < 0.7 * len(rows)


@pytest.mark.parametrize("p", [0.2, 1, 2, 3, 7])
def test_a_share_is_never_too_small(p):
    coins = np.random.default_rng(3)
    rows, weights = coins.standard_t(2, size=(40, 3)), coins.lognormal(size=40)
    shares = Rows(3, p=p).bound(rows, weights, None).shares(rows, weights)
    # Below p = 1, the worst directions are those in which two rows vanish.
    normals = np.cross(rows[:, None], rows[None])[np.triu_indices(40, 1)]
    costs = weights * np.abs(np.vstack([normals, coins.normal(size=(5000, 3))]) @ rows.T) ** p
    assert np.all((costs / costs.sum(axis=1, keepdims=True)).max(axis=0) <= shares)
    assert shares.sum() <= 1.05 * 3 ** max(1, p / 2)


def test_the_quick_renewal_for_squares_is_the_leverage_score():
    rows = with_rare_directions(20_000, 4)
    sampler = RowSampler(4, alpha=0.25, amplification=50, seed=1)
    sampler.update_many(rows)
    kept = sampler.matrix()[: sampler._renewed_at]
    leverages = np.einsum("ij,ji->i", rows, np.linalg.solve(kept.T @ kept, rows.T))
    ratios = sampler._bound.shares(rows, np.ones(len(rows))) / leverages
    assert 1 - 1e-9 <= ratios.min() <= ratios.max() <= 1.1


AWKWARD = {
    "zero rows": lambda rows: rows * (np.arange(len(rows)) % 2)[:, None],
    "repeated rows": lambda rows: rows[np.arange(len(rows)) % 5],
    "one row": lambda rows: rows[np.zeros(len(rows), int)],
    "a dependent column": lambda rows: np.column_stack([rows[:, :2], rows[:, :2] @ [0.1, 0.7]]),
    "a column of zeros": lambda rows: rows * [1, 0, 1],
    "scales": lambda rows: rows * [1e-4, 1, 1e4],
    "scales and dependence": lambda rows: rows[:, [0, 1, 1]] * [1e-8, 1, 3e8],
    "tiny": lambda rows: rows * 1e-200,
    "huge": lambda rows: rows * 1e200,
    "growing": lambda rows: rows * np.geomspace(1, 1e3, len(rows))[:, None],
}


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data(name, p):
    rows = AWKWARD[name](np.random.default_rng(1).normal(size=(40_000, 3)))
    sampler = RowSampler(3, p=p, alpha=0.25, amplification=400, seed=1)
    sampler.update_many(rows)
    scales = np.maximum(np.abs(rows).max(axis=0), 1e-300)
    queries = np.random.default_rng(2).normal(size=(3, 20))
    kept, whole = (np.abs(x / scales @ queries) ** p for x in (sampler.matrix(), rows))
    assert kept.sum(axis=0) == pytest.approx(whole.sum(axis=0), rel=0.25)
    assert sampler.stored < 0.6 * len(rows)
    assert ("condition" in sampler.guarantee.reason) == name.startswith("scales")


def test_the_guarantee_remembers_a_condition_that_has_passed():
    coins = np.random.default_rng(1)
    sampler = RowSampler(2, alpha=0.5, condition=100, seed=1)
    sampler.update_many(coins.normal(size=(20_000, 2)) * [1, 1e-4])
    sampler.update_many(coins.normal(size=(20_000, 2)))
    assert "past condition=100" in sampler.guarantee.reason


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 2, 3]], "2 number.*not 3"),
        ([[1, 2], [3]], "differ in length"),
        ([[1, 2], [3, np.nan]], "finite"),
        ([1, 2], "2 number"),
        ([["1", "2"]], "must be a number"),
    ],
)
def test_a_bad_row_changes_nothing(rows, message):
    sampler = RowSampler(2, alpha=0.25)
    with pytest.raises((ValueError, TypeError), match=message):
        sampler.update_many(rows)
    assert (sampler.count, sampler.matrix().shape) == (0, (0, 2))


def test_a_new_direction_is_noticed_however_many_surprises_came_before():
    sampler = RowSampler(2, alpha=0.5, seed=1)
    sampler.update_many([[1, 0]] * 20_000 + [[200 * 2.0**i, 0] for i in range(1, 101)])
    sampler.update_many([[0, 1e-30]] + [[1, 0]] * 2000)
    assert "condition number has reached" in sampler.guarantee.reason


def test_a_difference_too_small_to_follow_withdraws_the_certificate():
    times = np.repeat(1.7e9 + np.arange(50_000.0), 2).reshape(-1, 2)
    times[40_000::1000, 1] += 0.002
    sampler = RowSampler(2, alpha=0.25, seed=1)
    sampler.update_many(times)
    assert "subtract their common part" in sampler.guarantee.reason


def test_underflow_gives_no_wrong_answer():
    sampler = RowSampler(1, alpha=0.25)
    sampler.update([1e-170], 1e200)
    assert sampler.cost([1]) == pytest.approx(1e-140, rel=1e-9, abs=0)
    sampler = RowSampler(1, p=0.05, alpha=0.25)
    sampler.update([1], 1e-20)
    with pytest.raises(OverflowError, match="use items and weights"):
        sampler.matrix()
