import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oblivious import AMS
from proofs import advice, ams, median
from robustify import RobustAdvice
from robustify.privacy.grid import Grid
from tests.proofs.test_median import betas, chances, grid_sizes, median_claim
from tests.support import ListSource


@pytest.mark.parametrize(
    ("copies", "queries", "epoch", "seen", "chance", "epsilon"),
    [
        (401, 10**6, 1, 0, 0.001, 0.25),
        (200, 1000, 3, 2, 1e-7, 0.6),
        (401, 10**4, 10, 9, 1e-8, 0.25),
        (200, 5, 10**6, 4, 1e-6, 0.45),
    ],
)
def test_failure_is_the_claim_rounded_up(copies, queries, epoch, seen, chance, epsilon):
    exact = median_claim(copies, queries, chance, 64, epsilon, seen)
    sizes = {"copies": copies, "queries": queries, "epoch": epoch, "grid_size": 64}
    bound = advice.failure(**sizes, copy_failure=chance, epsilon=epsilon)
    assert exact <= bound <= 1.5 * float(exact) < 1


@given(st.integers(1, 20), st.integers(1, 70), st.integers(1, 9), st.integers(1, 2000))
def test_an_epoch_ends_with_the_advice_that_completes_the_shadow(copies, state_bits, eta, bits):
    queries = received = 0
    while received < copies * state_bits:
        queries += 1
        received += bits * (queries % eta == 0)
    assert queries == advice.epoch_length(
        copies=copies, state_bits=state_bits, eta=eta, bits_per_advice=bits
    )


@pytest.mark.parametrize(("eta", "bits"), [(1, 10**6), (3, 10**6), (2, 700)])
def test_no_copy_of_the_wrapper_answers_more_queries_than_the_proof_counts(eta, bits):
    pace, read = {"eta": eta, "bits_per_advice": bits}, []
    f2 = RobustAdvice(AMS(8), copies=3, alpha=0.5, advice=ListSource(), seed=1, **pace)
    f2._median.draw = lambda estimates, coins: read.append(tuple(estimates)) or 0.0
    # No two sets of keys give the same estimates on this stream, which then stands still.
    f2.update_many(range(200), [key**2 for key in range(200)])
    for _ in range(4 * f2.epoch_length):
        f2.update(0, 0)
        f2.estimate()
    assert [read.count(estimates) for estimates in set(read)] == 4 * [f2.epoch_length]
    assert len({estimate for estimates in read for estimate in estimates}) == 4 * 3


@pytest.mark.parametrize(("max_queries", "counted"), [(1000, 1000), (None, 3)])
def test_the_guarantee_is_the_claim_for_what_the_wrapper_runs(max_queries, counted):
    f2 = RobustAdvice(
        AMS(2048, rows=3),
        copies=401,
        alpha=0.5,
        eta=3,
        advice=ListSource(),
        bits_per_advice=2**40,
        max_queries=max_queries,
        epsilon=0.22,
        beta=0.5,
        distinct_keys=1,
        seed=1,
    )
    chance = ams.failure(width=2048, rows=3, alpha=1.5 / math.sqrt(1.125) - 1)
    exact = median_claim(401, counted, chance, Grid(0.5, None).size, 0.22, seen=2)
    collision = f2._certifier._collision
    assert f2.guarantee.certified
    assert exact <= f2.guarantee.beta - collision <= 1.3 * float(exact)


@settings(max_examples=20)
@given(st.integers(1, 10**9), betas, chances, grid_sizes, st.integers(1, 1000), st.integers(0, 45))
def test_both_directions_agree(queries, beta, chance, grid_size, eta, log_bits):
    sizes = {"queries": queries, "copy_failure": chance, "grid_size": grid_size}
    pace = {"state_bits": 4096, "eta": eta, "bits_per_advice": 2**log_bits}

    def failure(copies):
        run = {**sizes, "copies": copies, "epoch": advice.epoch_length(copies=copies, **pace)}
        return advice.failure(**run, epsilon=advice.default_epsilon(**run, beta=beta))

    copies = advice.copies(**sizes, **pace, beta=beta)
    assert failure(copies) <= beta
    assert copies == 1 or failure(copies // 2) > beta * (1 - 1e-9)


@settings(max_examples=25)
@given(st.integers(2, 10**6), st.integers(2, 1000), betas, chances, grid_sizes)
def test_the_bound_adds_up_over_epochs_and_grows_with_their_length(
    epoch, epochs, beta, chance, grid_size
):
    beta, sizes = beta / epochs, {"copy_failure": chance, "grid_size": grid_size}
    sizes["copies"] = median.copies(**sizes, queries=epoch, beta=beta)
    sizes["epsilon"] = median.default_epsilon(**sizes, queries=epoch, beta=beta)
    whole = advice.failure(**sizes, queries=epochs * epoch, epoch=epoch)
    assert whole == pytest.approx(epochs * median.failure(**sizes, queries=epoch), rel=1e-6, abs=0)
    assert whole < advice.failure(**sizes, queries=epochs * epoch, epoch=2 * epoch)


def test_one_bit_an_advice_saves_no_copies_and_a_whole_shadow_saves_most():
    target = {"queries": 10**6, "beta": 0.01, "copy_failure": 0.01, "grid_size": 1024}
    alone, pace = median.copies(**target), {"state_bits": 2**14, "eta": 10}
    assert advice.copies(**target, **pace, bits_per_advice=1) == pytest.approx(alone, rel=1e-3)
    assert advice.copies(**target, **pace, bits_per_advice=2**40) < alone / 100


def test_the_papers_count_is_what_its_own_epoch_needs():
    copies = advice.paper_copies(queries=10**4, beta=0.01, grid_size=1024, state_bits=64, eta=5)
    each = 0.01 / math.sqrt(8 * (5 * copies * 64) * math.log(2 * 10**4 / 0.01**2))
    assert copies == pytest.approx(10 * 2 / each * math.log(2 * 1024 * 10**4 / 0.01))


@pytest.mark.parametrize("chance", [0.5, 0.75, 1])
def test_copies_that_err_half_the_time_are_refused(chance):
    sizes = {"queries": 10, "copy_failure": chance, "grid_size": 1024}
    with pytest.raises(ValueError, match="copy_failure must be below 1/2"):
        advice.copies(**sizes, beta=0.01, state_bits=64, eta=1, bits_per_advice=1)
    with pytest.raises(ValueError, match="copy_failure must be below 1/2"):
        advice.failure(**sizes, copies=10**6, epoch=5)
