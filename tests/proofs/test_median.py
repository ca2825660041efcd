import itertools
import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import softmax
from scipy.stats import binom

from oblivious import AMS
from proofs import ams, median
from proofs.arithmetic import privacy
from robustify import RobustMedian
from robustify.errors import OutOfBounds
from robustify.privacy.grid import Grid
from robustify.privacy.mechanisms import mechanism
from tests.support import FALSE_ALARM, Skewed

betas = st.floats(1e-12, 0.5)
chances = st.floats(1e-9, 0.4)
grid_sizes = st.integers(4, 10**5)


def claim(copies, uses, chance, rho, noises):
    """The least over every j and m, to 40 digits. A noise `(n, r)` adds n * exp(-r * M)."""
    with localcontext(prec=40):
        most, surprise, root = (copies + 1) // 2, -Decimal(chance).ln(), Decimal(rho).sqrt()
        q = [
            (-(max((j * surprise).sqrt() - j * root, Decimal(0)) ** 2)).exp()
            for j in range(most + 1)
        ]

        def at(m):
            many_bad = min(q[j] * math.comb(copies, j) / math.comb(m, j) for j in range(1, m + 1))
            margin = Decimal(copies) / 2 - m + 1
            return uses * many_bad + sum(n * (-Decimal(r) * margin).exp() for n, r in noises)

        return min(map(at, range(1, most + 1)))


def median_claim(copies, queries, chance, grid_size, epsilon, seen=None):
    """The lesser of its two forms, if `seen` answers can come before a query of one epoch."""
    length, each = queries if seen is None else seen + 1, Decimal(epsilon) ** 2 / 32
    noises = [(queries * grid_size, epsilon / 2)]
    return min(
        claim(copies, -(-queries // length), chance, length * each, noises),
        claim(copies, queries, chance, (length - 1) * each, noises),
    )


def law(points, grid_size, epsilon):
    """Of one draw, from the definition."""
    points, grid = np.array(points)[:, None], np.arange(grid_size)
    return softmax(-epsilon / 2 * np.maximum((points < grid).sum(0), (points > grid).sum(0)))


def skewed(factors):
    """A factory for copies with these factors. The bank's canary comes first."""
    factors = iter([1.0, *factors])

    def factory(seed):
        copy = Skewed()
        copy.factor = next(factors)
        return copy

    return factory


def is_wrong(f2, truth):
    try:
        return abs(f2.estimate() - truth) > f2.alpha * truth
    except OutOfBounds:
        return True


@pytest.mark.parametrize(
    ("copies", "queries", "chance", "grid_size", "epsilon"),
    [
        (1, 1, 0.001, 4, 30.0),
        (2, 1, 0.001, 4, 15.0),
        (41, 2, 1e-9, 100, 1.8),
        (200, 5, 1e-6, 1024, 0.45),
        (301, 1, 0.1, 16, 0.3),
        (400, 20, 1e-7, 64, 0.17),
    ],
)
def test_failure_is_the_claim_rounded_up(copies, queries, chance, grid_size, epsilon):
    exact = median_claim(copies, queries, chance, grid_size, epsilon)
    bound = median.failure(
        copies=copies, queries=queries, copy_failure=chance, grid_size=grid_size, epsilon=epsilon
    )
    assert exact <= bound <= 1.3 * float(exact) < 1


@given(st.integers(1, 120), st.integers(1, 4), st.floats(-60, -1), st.floats(20, 200))
def test_failure_is_never_below_the_claim(copies, queries, log_chance, reach):
    chance, epsilon = math.exp(log_chance), reach / copies
    bound = median.failure(
        copies=copies, queries=queries, copy_failure=chance, grid_size=8, epsilon=epsilon
    )
    assert min(median_claim(copies, queries, chance, 8, epsilon), 1) <= bound


@given(st.integers(1, 10**6), betas, st.floats(-60, -1), st.integers(1, 10**6))
@settings(max_examples=25)
def test_what_replacing_the_copies_certified_is_still_certified(queries, beta, log_chance, epoch):
    # Saved wrappers have an epsilon that was chosen for this weaker bound.
    rule, chance = median.leak(queries, 1024, epoch=epoch), math.exp(log_chance)
    weaker = privacy.Leak(((queries, (min(queries, epoch) - 1) / 8),), rule.noises)
    copies = privacy.copies(weaker, chance, beta)
    epsilon = privacy.default_epsilon(weaker, copies, chance, beta)
    assert privacy.checked_bound(rule, copies, chance, epsilon) <= beta


@pytest.mark.parametrize("removed", [1, 2, 5])
def test_a_draw_leaks_what_is_charged_and_no_more(removed):
    epsilon, grid_size, worst = 0.2, 4, 0.0
    charged = removed**2 * median.leak(1, grid_size).looks[0][1] * epsilon**2
    for kept in itertools.combinations_with_replacement(range(grid_size), 5 - removed):
        q = law(kept, grid_size, epsilon)
        gone = itertools.combinations_with_replacement(range(grid_size), removed)
        for points, order in itertools.product(gone, [1.01, 2, 30]):
            p = law(kept + points, grid_size, epsilon)
            divergence = math.log(np.sum(p**order * q ** (1 - order))) / (order - 1)
            worst = max(worst, divergence / order)
    assert 0.7 * charged < worst <= charged


@pytest.mark.parametrize(("bits", "repeats", "epsilon"), [(8, 1, 1), (20, 25, 0.3), (40, 101, 0.1)])
def test_the_lemma_covers_an_adversary_who_guesses_a_key_from_noisy_bits(bits, repeats, epsilon):
    # Each answer is a draw between the two values of one bit. The copy is bad if all are guessed.
    truthful = softmax([epsilon / 2, 0])[0]
    guessed = binom.sf(repeats // 2, repeats, truthful) ** bits
    rule = privacy.Leak(median.leak(bits * repeats, 2).looks[:1], ())
    assert 5 * 2.0**-bits < guessed <= privacy.checked_bound(rule, 1, 2.0**-bits, epsilon) < 0.5


@pytest.mark.parametrize(
    ("copies", "chance", "epsilon"),
    [(1, 0.01, 40), (21, 0.001, 1.2), (60, 0.02, 0.5), (201, 0.1, 0.2), (900, 0.3, 0.1)],
)
def test_one_query_fails_within_the_bound_when_bad_copies_conspire(copies, chance, epsilon):
    # Only points 0 and 1 are right, and the good copies fill point 0 up to half of all.
    sizes = {"copies": copies, "queries": 1, "copy_failure": chance, "grid_size": 32}
    exact = 0.0
    for bad in range(copies + 1):
        low = min(copies // 2, copies - bad)
        points = low * [0] + (copies - bad - low) * [1] + bad * [31]
        exact += binom.pmf(bad, copies, chance) * law(points, 32, epsilon)[2:].sum()
    bound = median.failure(**sizes, epsilon=epsilon)
    assert bound / 100 < exact <= bound < 0.2


def test_the_wrapper_errs_nearly_as_often_as_the_noise_term_allows():
    # At this ratio, the copies lie on the only two points that are right.
    options = {"copies": 20, "epsilon": 1.3}
    grid, trials, wrong = Grid(0.2, (1e-6, 1e6), 1.2), 2000, 0
    f2 = RobustMedian(
        skewed(10 * [1 / 1.2, 1.0]),
        alpha=0.2,
        max_queries=trials,
        bounds=grid.bounds,
        grid_ratio=grid.ratio,
        seed=1,
        **options,
    )
    f2.update("a")
    for _ in range(trials):
        f2.update("a", 0)
        wrong += is_wrong(f2, 1.01)
    bound = median.failure(queries=1, copy_failure=0, grid_size=grid.size, **options)
    assert binom.ppf(FALSE_ALARM / 2, trials, 0.4 * bound) <= wrong
    assert wrong <= binom.isf(FALSE_ALARM / 2, trials, bound) < trials / 3


def test_the_guarantee_is_the_claim_for_what_the_wrapper_runs():
    f2 = RobustMedian(AMS(2048, rows=3), copies=301, alpha=0.5, max_queries=4, seed=1)
    chance = ams.failure(width=2048, rows=3, alpha=1.5 / math.sqrt(1.125) - 1)
    exact = median_claim(301, 4, chance, Grid(0.5, None).size, f2.epsilon)
    assert f2.guarantee.certified
    assert exact <= f2.guarantee.beta - f2._certifier._collision <= 1.3 * float(exact)


@given(st.floats(1e-6, 0.99), st.floats(1e-3, 1))
def test_an_accurate_estimate_is_right_after_rounding(alpha, share):
    ratio = 1 + share * alpha
    accuracy = Fraction(median.accuracy(alpha=alpha, grid_ratio=ratio))
    alpha, ratio = Fraction(alpha), Fraction(ratio)
    assert (1 + accuracy) ** 2 * ratio < (1 + alpha) ** 2 < (1 + accuracy * 1.001) ** 2 * ratio
    assert (1 - accuracy) ** 2 / ratio > (1 - alpha) ** 2


@pytest.mark.parametrize("epsilon", [1e-3, 0.1, 1.0, 30.0])
def test_the_sums_of_diffprivlib_are_within_the_rounding_term(epsilon):
    scores = [-abs(point - 200) for point in range(500)]
    sums = mechanism("Exponential")(epsilon=epsilon, sensitivity=1, utility=scores)._probabilities
    with localcontext(prec=60):
        weights = [(Decimal(epsilon) * score / 2).exp() for score in scores]
        # The share of the 2**52 odd numerators of a coin that are at most each sum.
        ends = [Decimal(min(math.floor(end * 2**53) + 1, 2**53) // 2) / 2**52 for end in sums[:-1]]
        drawn, total = (b - a for a, b in itertools.pairwise([0, *ends, 1])), sum(weights)
        distance = sum(abs(p - w / total) for p, w in zip(drawn, weights, strict=True)) / 2
    assert 0 < 7 * distance <= median.rounding_failure(draws=7, grid_size=500) < 1e-11


@pytest.mark.parametrize(
    ("queries", "at_a_tenth", "at_a_hundredth"),
    [(100, 4_275, 853), (10_000, 53_963, 10_774), (1_000_000, 652_617, 130_332)],
)
def test_the_counts_are_some_1000_times_below_the_papers(queries, at_a_tenth, at_a_hundredth):
    target = {"queries": queries, "beta": 0.01, "grid_size": 1024}
    copies = median.copies(**target, copy_failure=0.1)
    assert 0.95 * at_a_tenth < copies <= at_a_tenth
    assert 0.95 * at_a_hundredth < median.copies(**target, copy_failure=0.01) <= at_a_hundredth
    each = 0.01 / math.sqrt(8 * queries * math.log(2 * queries / 0.01**2))
    paper = math.ceil(10 * 2 / each * math.log(2 * 1024 * queries / 0.01))
    assert median.paper_copies(**target) == paper
    assert 800 < paper / copies < 1150


@settings(max_examples=25)
@given(st.integers(1, 10**9), betas, chances, grid_sizes)
def test_both_directions_agree(queries, beta, chance, grid_size):
    sizes = {"queries": queries, "copy_failure": chance, "grid_size": grid_size}
    copies = median.copies(**sizes, beta=beta)
    epsilon = median.default_epsilon(**sizes, copies=copies, beta=beta)
    assert median.failure(**sizes, copies=copies, epsilon=epsilon) <= beta
    if copies > 1:
        assert median.failure(**sizes, copies=copies // 2, epsilon=epsilon) > beta


@pytest.mark.parametrize(("queries", "beta"), [(10, 0.3), (1000, 0.01), (10**6, 1e-9)])
def test_the_best_epsilon_is_a_little_better_than_the_default(queries, beta):
    sizes = {"queries": queries, "copy_failure": 0.05, "grid_size": 1024}
    copies = median.copies(**sizes, beta=beta)
    assert beta / 2 < median.failure(**sizes, copies=copies) <= beta


@settings(max_examples=10)
@given(st.integers(2, 10**9), betas, chances, grid_sizes)
def test_a_harder_task_has_a_larger_bound_and_needs_more_copies(queries, beta, chance, grid_size):
    sizes = {"queries": queries, "copy_failure": chance, "grid_size": grid_size}
    copies = median.copies(**sizes, beta=beta)
    fixed = {"copies": copies, "epsilon": median.default_epsilon(**sizes, copies=copies, beta=beta)}
    for name, value in [
        ("queries", 2 * queries),
        ("copy_failure", 1.2 * chance),
        ("grid_size", 2 * grid_size),
    ]:
        harder = {**sizes, name: value}
        assert median.failure(**harder, **fixed) > median.failure(**sizes, **fixed)
        assert median.copies(**harder, beta=beta) >= copies
    assert median.copies(**sizes, beta=beta / 2) >= copies


@pytest.mark.parametrize("chance", [None, 0.4, 0.5])
def test_without_a_proof_epsilon_still_outweighs_the_noise(chance):
    epsilon = median.default_epsilon(
        copies=101, queries=1000, beta=0.01, grid_size=1024, copy_failure=chance
    )
    wrong = law(50 * [0] + 26 * [1] + 25 * [1023], 1024, epsilon)[2:].sum()
    assert 0.001 < 1000 * wrong <= 0.01


@pytest.mark.parametrize("chance", [0.5, 0.75, 1])
def test_copies_that_err_half_the_time_are_refused(chance):
    sizes = {"queries": 10, "copy_failure": chance, "grid_size": 1024}
    with pytest.raises(ValueError, match="copy_failure must be below 1/2"):
        median.copies(**sizes, beta=0.01)
    with pytest.raises(ValueError, match="copy_failure must be below 1/2"):
        median.failure(**sizes, copies=10**6)


def test_a_target_beyond_any_count_is_refused():
    with pytest.raises(ValueError, match="no number of copies up to"):
        median.copies(queries=10**30, beta=0.01, copy_failure=0.1, grid_size=1024)
