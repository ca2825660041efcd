import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, expon

from oblivious import AMS
from proofs import ams, median, sparse_vector
from robustify import SparseVectorMedian
from robustify.privacy.grid import Grid
from tests.proofs.test_median import betas, chances, claim, grid_sizes, is_wrong, skewed
from tests.support import FALSE_ALARM


def sparse_claim(copies, flips, queries, chance, grid_size, noise):
    begun, b1, b2 = min(flips + 2, queries), noise.threshold_scale, noise.count_scale
    rho = begun * (noise.epsilon**2 / 32 + (1 / b1 + 2 / b2) ** 2 / 8)
    noises = [(begun * grid_size, noise.epsilon / 2), (begun, 1 / b1), (queries, 1 / b2)]
    return claim(copies, 1, chance, rho, noises)


def outcomes(excesses, b1, b2):
    """The chance that each test is the first to fire, and that none does, given each c - k/2."""
    # Midpoints, with an edge at every integer, where the integrand has its kinks.
    z = (np.arange(int(40 * b1) * 20) + 0.5) / 20
    waiting, chances = expon.pdf(z, scale=b1) / 20, []
    for excess in excesses:
        quiet = -np.expm1(-np.maximum(z - excess, 0) / b2)
        chances.append(waiting @ (1 - quiet))
        waiting = waiting * quiet
    return np.array([*chances, waiting.sum()])


@pytest.mark.parametrize(
    ("copies", "flips", "queries", "chance", "noise"),
    [
        (400, 0, 1000, 1e-6, sparse_vector.Noise(0.15, 30, 12)),
        (401, 3, 50, 1e-9, sparse_vector.Noise(0.12, 25, 18)),
        (300, 100, 2, 1e-5, sparse_vector.Noise(0.3, 20, 15)),
        (200, 1, 10, 1e-30, sparse_vector.Noise(0.3, 25, 5)),
    ],
)
def test_failure_is_the_claim_rounded_up(copies, flips, queries, chance, noise):
    exact = sparse_claim(copies, flips, queries, chance, 64, noise)
    bound = sparse_vector.failure(
        copies=copies, flips=flips, queries=queries, copy_failure=chance, grid_size=64, noise=noise
    )
    assert exact <= bound <= 1.3 * float(exact) < 1


@pytest.mark.parametrize(("b1", "b2", "removed"), [(4, 4, 1), (8, 2, 1), (2, 6, 2)])
def test_a_round_of_tests_leaks_what_is_charged_and_no_more(b1, b2, removed):
    ((_, rho),) = sparse_vector._leak(0, 1, 1, 1 / b1, 1 / b2).looks
    charged, ratios = removed * math.sqrt(8 * (rho - 1 / 32)), []
    for early, last in itertools.product([-10, -2, 0, 5], repeat=2):
        real = outcomes([early, early, last], b1, b2)
        for shifts in itertools.product([-removed, 0], repeat=3):
            ratios.extend(np.log(real / outcomes(np.add([early, early, last], shifts), b1, b2)))
    worst = np.ptp(ratios)
    assert 0.99 * charged < worst <= charged * (1 + 1e-6)


def test_the_wrapper_misses_a_move_within_the_bound():
    # Every copy is exact, so only noise can make the first answer wrong.
    options, trials, wrong = {"copies": 8, "flips": 0, "epsilon": 2.5}, 1500, 0
    grid = Grid(0.5, (1, 2), 1.1)
    for seed in range(trials):
        f2 = SparseVectorMedian(
            skewed(8 * [1.0]),
            alpha=0.5,
            max_queries=1,
            bounds=grid.bounds,
            grid_ratio=grid.ratio,
            beta=0.9,
            seed=seed,
            **options,
        )
        f2.update("a")
        wrong += is_wrong(f2, 1)
    sizes = {"copies": 8, "flips": 0, "queries": 1, "grid_size": grid.size}
    noise = sparse_vector.noise(**sizes, beta=0.9, epsilon=2.5)
    missed = outcomes([4], noise.threshold_scale, noise.count_scale)[-1]
    strayed = grid.size * math.exp(-2.5 * 8 / 2)
    assert 0 < binom.ppf(FALSE_ALARM / 2, trials, missed) <= wrong
    assert wrong <= binom.isf(FALSE_ALARM / 2, trials, missed + strayed)
    assert missed + strayed <= sparse_vector.failure(**sizes, copy_failure=0, noise=noise) < 0.5


def test_the_guarantee_is_the_claim_for_what_the_wrapper_runs():
    f2 = SparseVectorMedian(
        AMS(4096, rows=7), copies=601, alpha=0.9, flips=1, max_queries=50, seed=1
    )
    grid = Grid(0.9, None, 1 + 0.9 / 16)
    accuracy = sparse_vector.thresholds(alpha=0.9, grid_ratio=grid.ratio).accuracy
    chance = ams.failure(width=4096, rows=7, alpha=accuracy)
    exact = sparse_claim(601, 1, 50, chance, grid.size, f2._noise)
    assert f2.guarantee.certified
    assert exact <= f2.guarantee.beta - f2._certifier._collision <= 1.3 * float(exact)


@given(st.floats(1e-6, 0.99), st.floats(0.002, 0.5), st.floats(0.001, 0.5))
def test_the_thresholds_meet_steps_4_to_6_exactly(alpha, flip_share, grid_share):
    factor, ratio = 1 + flip_share * alpha, 1 + grid_share * alpha
    limits = sparse_vector.thresholds(alpha=alpha, grid_ratio=ratio, flip_factor=factor)
    alpha, factor, ratio, a, tau = map(
        Fraction, (alpha, factor, ratio, limits.accuracy, limits.tolerance)
    )
    assert (1 + a) ** 2 * ratio < (1 + alpha) ** 2
    assert (1 - a) ** 2 / ratio > (1 - alpha) ** 2
    assert 1 + 0.999 * alpha < (1 + a) * (1 + tau) < 1 + alpha
    assert (1 - a) * (1 - tau) > 1 - alpha
    assert ((1 + a) * factor) ** 2 * ratio < ((1 + tau) * (1 - a)) ** 2


def test_a_grid_that_leaves_the_copies_no_error_is_refused():
    with pytest.raises(ValueError, match="flip_factor times the root of grid_ratio"):
        sparse_vector.thresholds(alpha=0.2, grid_ratio=1.2, flip_factor=1.1)


@given(st.integers(0, 10**9), st.integers(1, 10**60), betas, grid_sizes)
def test_the_noise_is_as_the_rounding_term_supposes(flips, queries, beta, grid_size):
    sizes = {"flips": flips, "queries": queries, "grid_size": grid_size}
    noise = sparse_vector.noise(**sizes, copies=1000, beta=beta)
    assert noise.threshold_scale <= 4 * noise.count_scale * (1 + 1e-12)
    draws = min(flips + 2, queries)
    least = queries * Fraction(2**-48) + draws * (
        Fraction(2**-45) + Fraction(grid_size + 32, 2**50)
    )
    assert min(least, 1) <= sparse_vector.rounding_failure(**sizes)


@settings(max_examples=25)
@given(st.integers(0, 10**5), st.integers(1, 10**9), betas, chances, grid_sizes)
def test_both_directions_agree(flips, queries, beta, chance, grid_size):
    sizes = {"flips": flips, "queries": queries, "copy_failure": chance, "grid_size": grid_size}
    copies = sparse_vector.copies(**sizes, beta=beta)
    noise = sparse_vector.noise(**sizes, copies=copies, beta=beta)
    assert sparse_vector.failure(**sizes, copies=copies, noise=noise) <= beta
    assert sparse_vector.failure(**sizes, copies=copies // 2, noise=noise) > beta


@settings(max_examples=15)
@given(st.integers(0, 10**5), st.integers(10**6, 10**9), betas, chances, grid_sizes)
def test_a_harder_task_has_a_larger_bound(flips, queries, beta, chance, grid_size):
    sizes = {"flips": flips, "queries": queries, "copy_failure": chance, "grid_size": grid_size}
    copies = sparse_vector.copies(**sizes, beta=beta)
    fixed = {"copies": copies, "noise": sparse_vector.noise(**sizes, copies=copies, beta=beta)}
    for name, value in [
        ("flips", 2 * flips + 2),
        ("queries", 2 * queries),
        ("copy_failure", 1.2 * chance),
        ("grid_size", 2 * grid_size),
    ]:
        harder = sparse_vector.failure(**{**sizes, name: value}, **fixed)
        assert harder > sparse_vector.failure(**sizes, **fixed)
    assert sparse_vector.copies(**sizes, beta=beta / 10) > copies


def test_copies_grow_as_the_root_of_the_flips_and_hardly_with_the_queries():
    target = {"beta": 0.01, "copy_failure": 0.01, "grid_size": 1024}
    copies = sparse_vector.copies(flips=98, queries=10**6, **target)
    assert 10 < sparse_vector.copies(flips=9998, queries=10**6, **target) / copies < 13
    assert 1 < sparse_vector.copies(flips=98, queries=10**9, **target) / copies < 2
    assert 5 * copies < median.copies(queries=10**6, **target)


@pytest.mark.parametrize("chance", [0.5, 0.75, 1])
def test_copies_that_err_half_the_time_are_refused(chance):
    sizes = {"flips": 3, "queries": 10, "copy_failure": chance, "grid_size": 1024}
    with pytest.raises(ValueError, match="copy_failure must be below 1/2"):
        sparse_vector.copies(**sizes, beta=0.01)
    with pytest.raises(ValueError, match="copy_failure must be below 1/2"):
        sparse_vector.failure(**sizes, copies=10**6, noise=sparse_vector.Noise(0.1, 10, 10))
