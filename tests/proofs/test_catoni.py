import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import gammaln, logsumexp

from oblivious.ams._catoni import catoni as estimate
from proofs import ams, catoni

widths = st.integers(1, 5000) | st.integers(1, ams.MAX_WIDTH)
alphas = st.floats(0.01, 0.99)
thetas = st.floats(0.1, 30) | st.floats(-16, 16).map(lambda power: 2**power)
key_limits = st.sampled_from([None, 10**6, 10**13])


def psi(y):
    y = np.clip(y, -math.sqrt(2), math.sqrt(2))
    return y - y**3 / 6


def exact_h(rows, theta, centre):
    """In fractions. The cap is irrational, but psi is so flat there that its rounding is lost."""
    cap = Fraction(math.sqrt(2))
    ys = (max(-cap, min(cap, Fraction(theta) * (x / Fraction(centre) - 1))) for x in rows)
    return sum(y - y**3 / 6 for y in ys)


def log_miss(law, rows, theta, alpha):
    """Exactly how often the kernel misses, on rows that take two or three values with mean 1."""
    values, chances = np.array(law).T
    assert (chances.sum(), values @ chances) == pytest.approx((1, 1))
    counts = np.indices([rows + 1] * (len(law) - 1)).reshape(len(law) - 1, -1).T
    counts = np.column_stack([counts, rows - counts.sum(axis=1)])
    counts = counts[counts[:, -1] >= 0]
    logs = gammaln(rows + 1) - gammaln(counts + 1).sum(axis=1) + counts @ np.log(chances)
    scale = 2.0**60  # Rows are whole numbers.
    answers = np.array([estimate(np.repeat(values * scale, c), theta) for c in counts]) / scale
    return logsumexp([-math.inf, *logs[abs(answers - 1) > alpha]])


def two_points(variance, step):
    """One point is `step` from the mean, which fixes the other."""
    chance = variance / (variance + step**2)
    return [(1 + step, chance), (1 - variance / step, 1 - chance)]


def test_the_lemma():
    y = np.concatenate([np.linspace(-5, 5, 100_001), [-1e9, 1e9]])
    assert (psi(y) <= np.log1p(y + y * y / 2) + 1e-15).all()
    assert (np.diff(psi(y[:-2])) >= 0).all()


@pytest.mark.parametrize(("width", "alpha"), [(16, 0.3), (50, 0.09), (120, 0.13), (1000, 0.2)])
@pytest.mark.parametrize("mistuned", [0.3, 1, 1.4])
def test_the_bound_covers_every_two_point_law(width, alpha, mistuned):
    variance, rows = 2 / width, 120
    theta = mistuned * catoni.best_theta(width=width, alpha=alpha)
    bound = catoni.log_failure(width=width, rows=rows, theta=theta, alpha=alpha)
    steps = [*np.geomspace(variance, 10, 25), *-np.geomspace(variance, 1, 20)]
    worst = max(log_miss(two_points(variance, step), rows, theta, alpha) for step in steps)
    assert worst <= bound < 0
    if mistuned == 1 and width < 1000:
        assert worst > 1.35 * bound - 3  # So a bound with a much better exponent would be caught.


@pytest.mark.parametrize(("width", "alpha"), [(16, 0.3), (100, 0.1), (400, 0.1)])
@pytest.mark.parametrize(("up", "down"), [(1, 1), (0.4, 0.4), (3, 0.2), (0.2, 1), (0.9, 0.5)])
def test_the_bound_covers_three_point_laws(width, alpha, up, down):
    high, low = 2 / width / up / (up + down), 2 / width / down / (up + down)
    law = [(1 + up, high), (1 - down, low), (1, 1 - high - low)]
    theta = catoni.best_theta(width=width, alpha=alpha)
    bound = catoni.log_failure(width=width, rows=40, theta=theta, alpha=alpha)
    assert -math.inf < log_miss(law, 40, theta, alpha) <= bound < 0


row_values = (
    st.sampled_from([0, 1, 2, 2**126 - 1]) | st.integers(0, 50) | st.integers(0, 2**126 - 1)
)


@settings(max_examples=300)
@given(st.lists(row_values, min_size=1, max_size=40), thetas)
@example([0, 4], 2**16)  # h is flat at 0.
@example([1, 2**125], 2**16)
@example([0, 0, 0, 1], 2.0)  # h has no root.
@example([0] * 39 + [1], 2**-16)
@example([2**100 + 2**85 * i + 1 for i in range(-9, 10)], 2**16)
def test_the_kernel_keeps_to_the_rule(rows, theta):
    found, slack = estimate(np.array(rows, float), theta), catoni.SLACK * len(rows)
    if found:
        assert abs(exact_h(rows, theta, found)) <= slack * 9 / 16
    else:
        assert exact_h(rows, theta, 1e-30) <= slack * 9 / 16
    assert any(rows) or found == 0


def test_the_kernel_gives_the_same_bits_on_every_processor():
    assert estimate(np.arange(1003) ** 3 % 9973 + 5000.0, 2.5) == 9873.914509577926


@given(widths, st.integers(1, 10**6), thetas, alphas)
@example(100, 10**6, 3.3, 0.1)
def test_the_code_rounds_the_claim_up(width, rows, theta, alpha):
    with localcontext(prec=60):
        share, extra = divmod(2**32, width)
        v = Decimal(2 * (extra * (share + 1) ** 2 + (width - extra) * share**2)) / 2**64
        a, th, sides = Decimal(alpha), Decimal(theta), []
        for sign in (1, -1):
            t = max(0, min((1 / th + sign * v) / (1 + v), a / (1 + sign * a)))
            sides.append(rows * (1 - th * t + th**2 * (t**2 + v * (1 - sign * t) ** 2) / 2).ln())
        exact = max(sides) + (1 + (min(sides) - max(sides)).exp()).ln()
    bound = catoni.log_failure(width=width, rows=rows, theta=theta, alpha=alpha)
    needed, allowed = (min(0, float(exact) + rows * catoni.SLACK * k) for k in (9 / 16, 1.01))
    assert needed <= bound <= allowed


@given(widths, widths, st.integers(1, 9999), thetas, alphas, alphas, key_limits)
def test_the_bound_falls_with_the_width_and_with_alpha(w1, w2, rows, theta, a1, a2, keys):
    shape = {"rows": rows, "theta": theta, "distinct_keys": keys}
    easier = catoni.log_failure(width=max(w1, w2), alpha=max(a1, a2), **shape)
    assert easier <= catoni.log_failure(width=min(w1, w2), alpha=min(a1, a2), **shape) + 1e-9


def test_a_fingerprint_of_its_own_is_a_floor():
    shape = {"width": 100, "rows": 10**5, "theta": 3.3, "alpha": 0.1}
    assert catoni.log_failure(**shape, distinct_keys=2) > -64 * math.log(2)
    assert catoni.shapes(alpha=0.1, log_beta=-100, distinct_keys=2) == []
    assert catoni.log_failure(**shape) < -10_000
    assert catoni.failure(**shape) > 0


@given(alphas, st.floats(-2, 13), key_limits)
def test_every_shape_meets_its_target(alpha, depth, keys):
    log_beta = max(-math.exp(depth), -20 if keys else -math.inf)
    found = catoni.shapes(alpha=alpha, log_beta=log_beta, distinct_keys=keys)
    for width, rows, theta in found:
        shape = {"width": width, "rows": rows, "theta": theta}
        assert catoni.log_failure(**shape, alpha=alpha, distinct_keys=keys) <= log_beta
    sizes, depths = [(w + 8) * rows for w, rows, _ in found], [rows for _, rows, _ in found]
    assert sizes == sorted(sizes)
    assert depths == sorted(set(depths), reverse=True)
    assert sizes[0] > 0


@pytest.mark.parametrize(("alpha", "log_beta"), [(0.09, -40), (0.13, -1100), (0.3, -10)])
def test_no_other_shape_is_much_smaller(alpha, log_beta):
    width, rows, _ = catoni.shapes(alpha=alpha, log_beta=log_beta)[0]
    words = 0.97 * (width + 8) * rows
    for other in range(4, 200, 3):
        for theta in np.geomspace(0.5, 8, 60):
            shape = {"width": other, "rows": int(words / (other + 8)), "theta": theta}
            assert catoni.log_failure(**shape, alpha=alpha) > log_beta


def test_it_needs_a_fraction_of_the_memory_of_the_median():
    width, rows, theta = catoni.size(alpha=0.1, beta=1e-15)
    assert catoni.failure(width=width, rows=rows, theta=theta, alpha=0.1) <= 1e-15
    assert 3 * (width + 8) * rows < math.prod(ams.size(alpha=0.1, beta=1e-15))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: catoni.size(alpha=1e-9, beta=1e-9), "no AMS sketch"),
        (lambda: catoni.size(alpha=1e-300, beta=0.1), "no AMS sketch"),
        (lambda: catoni.shapes(alpha=0.1, log_beta=0), "log_beta"),
        (lambda: catoni.failure(width=8, rows=8, theta=0, alpha=0.1), "theta"),
        (lambda: catoni.failure(width=8, rows=2**28 + 1, theta=1, alpha=0.1), "rows"),
    ],
)
def test_an_impossible_request_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
