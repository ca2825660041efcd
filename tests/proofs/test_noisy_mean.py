import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import log_ndtr, ndtr, ndtri_exp

from proofs import noisy_mean
from proofs.arithmetic import normal
from proofs.noisy_mean import Rule
from tests.support import assert_rare

alphas = st.floats(1e-9, 0.999)
spreads = st.integers(6, 4090)


def claim(rule, copies, queries, log_chance, epoch=None):
    length = min(queries, epoch or queries)
    mu = math.sqrt(length - 1) * rule.spread / (copies * rule.room / rule.sigmas)
    exposed = ndtr(ndtri_exp(min(0, math.log(length) + log_chance)) + mu)
    return -(-queries // length) * copies * exposed + 2 * queries * ndtr(-rule.sigmas)


@given(st.one_of(st.floats(-40, 40), st.floats(30, 1e7)))
def test_the_normal_tail_is_rounded_up(x):
    assert log_ndtr(-x) <= normal.log_tail(x) <= log_ndtr(-x) * (1 - 1e-10) + 1e-10


@given(st.one_of(st.floats(-800, -0.7), st.floats(-1e15, -600)))
def test_the_quantile_is_rounded_down(log):
    assert log <= log_ndtr(-normal.quantile(log)) <= log * (1 - 1e-9)


@pytest.mark.parametrize(
    ("copies", "queries", "log_chance", "epoch"),
    [
        (1, 1, -6, None),
        (64, 10**4, -70, None),
        (9, 10**4, -2000, None),
        (5, 10**4, -30, 7),
        (1, 1000, -12, 1),
        (30, 100, -20, 10**6),
    ],
)
def test_failure_is_the_claim_rounded_up(copies, queries, log_chance, epoch):
    rule = Rule(0.2, 1800, 5.5)
    exact = claim(rule, copies, queries, log_chance, epoch)
    bound = noisy_mean.failure(
        rule=rule, copies=copies, queries=queries, log_copy_failure=log_chance, epoch=epoch
    )
    assert exact <= bound <= exact * (1 + 1e-6) < 1


@given(spreads, st.integers(1, 10**4), st.integers(1, 10**6), st.floats(-3000, 0))
def test_failure_is_never_below_the_claim_and_grows_with_the_queries(spread, k, queries, log):
    sizes = {"rule": Rule(0.2, spread, 6), "copies": k, "log_copy_failure": log}
    bound = noisy_mean.failure(**sizes, queries=queries)
    assert min(claim(sizes["rule"], k, queries, log), 1) <= bound
    assert bound <= noisy_mean.failure(**sizes, queries=queries + 1)


def test_an_exact_base_leaves_only_the_noise():
    rule = Rule(0.2, 100, 4)
    bound = noisy_mean.failure(rule=rule, copies=1, queries=50, log_copy_failure=-math.inf)
    assert bound == pytest.approx(100 * ndtr(-4))
    assert noisy_mean.copies(rule=rule, queries=50, beta=0.01, log_copy_failure=-math.inf) == 1


@given(alphas, spreads)
def test_the_steps_add_up_to_no_more_than_alpha(alpha, spread):
    rule = Rule(alpha, spread, 5)
    with localcontext(prec=60):
        a, alpha, step, error = map(Decimal, (rule.accuracy, alpha, rule.step, 2.0**-41))
        assert ((1 + a) / (1 - a)).ln() / 2 + error <= (spread - Decimal("0.5")) * step
        reach = (spread + rule.room + Decimal("0.5")) * step + error
        centre = (1 - a * a).ln() / 2 + Decimal(rule.shift)
        assert (1 - alpha).ln() < centre - reach < centre + reach < (1 + alpha).ln()
    assert rule.room >= 1


@given(alphas, spreads)
def test_an_accuracy_names_its_rule(alpha, spread):
    accuracy = Rule(alpha, spread, 5).accuracy
    assert noisy_mean.rule_for(alpha=alpha, accuracy=accuracy, queries=9, beta=0.1).spread == spread


@settings(max_examples=50)
@given(
    st.integers(1, 10**9),
    st.floats(1e-6, 0.9),
    st.integers(1, 10**4),
    st.one_of(st.none(), st.integers(1, 10**4)),
)
def test_all_three_directions_agree(queries, beta, copies, epoch):
    target = {"queries": queries, "beta": beta}
    rule = noisy_mean.rule_for(alpha=0.2, accuracy=0.1, **target)
    log = noisy_mean.log_copy_failure(rule=rule, copies=copies, epoch=epoch, **target)
    run = {"rule": rule, "queries": queries, "log_copy_failure": log}
    assert noisy_mean.failure(**run, copies=copies, epoch=epoch) <= beta
    found = noisy_mean.copies(**run, beta=beta, epoch=epoch and (lambda _: epoch))
    assert found <= 1.001 * copies
    assert noisy_mean.failure(**run, copies=found, epoch=epoch) <= beta
    if found > 1:
        assert (
            noisy_mean.failure(**run, copies=found - 1 - found // 1000, epoch=epoch) > 0.999 * beta
        )


def test_the_default_rule_takes_a_stated_accuracy_and_no_more():
    sizes = {"alpha": 0.2, "copies": 100, "queries": 1000, "beta": 0.01}
    rule = noisy_mean.default_rule(**sizes, tail=lambda a: -40.0 * (a >= 0.07))
    assert 0.07 <= rule.accuracy < 0.0701
    for tail in None, lambda a: -1.0:
        assert noisy_mean.default_rule(**sizes, tail=tail).spread == noisy_mean.STEPS // 2


@pytest.mark.parametrize(("queries", "log_chance"), [(2, -5), (10, -9), (100, -24)])
def test_the_bound_covers_the_best_guess_at_a_copys_secret(queries, log_chance):
    # The copy leans one way or the other at each query, by all that it may. It is inaccurate on
    # a stream that names nearly all of those signs, which the adversary reads off the answers.
    rule, trials = Rule(0.2, 1000, 4.5), 20_000
    lean = rule.spread * rule.sigmas / (4 * rule.room)
    hits = np.arange(queries)
    blind = np.array([math.comb(queries - 1, h) for h in hits], float) / 2.0 ** (queries - 1)
    enough = np.count_nonzero(blind[::-1].cumsum() > queries * math.exp(log_chance))
    guessed = np.random.default_rng(1).normal(lean, 1, (trials, queries - 1)) > 0
    bound = noisy_mean.failure(rule=rule, copies=4, queries=queries, log_copy_failure=log_chance)
    assert bound < 1
    assert_rare(np.count_nonzero(guessed.sum(1) >= enough), trials, bound / 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Rule(1e-10, 100, 5), "alpha must be at least"),
        (lambda: Rule(0.2, 4095, 5), "spread must be at most"),
        (lambda: Rule(0.2, 100, 9.5), "sigmas must be at most"),
        (lambda: noisy_mean.rule_for(alpha=0.2, accuracy=0.2, queries=1, beta=0.1), "for noise"),
        (
            lambda: noisy_mean.copies(
                rule=Rule(0.2, 99, 5), queries=9, beta=0.1, log_copy_failure=-3
            ),
            "no number of copies",
        ),
        (
            lambda: noisy_mean.failure(
                rule=Rule(0.2, 99, 5), copies=1, queries=9, log_copy_failure=math.nan
            ),
            "log_copy_failure must be at most 0",
        ),
    ],
)
def test_what_proves_nothing_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
