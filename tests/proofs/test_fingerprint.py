import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oblivious import AMS
from proofs import fingerprint
from robustify import OneCopyPerQuery
from robustify.exact import ExactCounting


def birthday(keys, bits):
    return 1 - Fraction(math.perm(2**bits, keys), 2 ** (bits * keys))


@given(st.integers(1, 300), st.integers(1, 128))
def test_the_bound_covers_the_exact_chance_of_a_collision(keys, bits):
    assert birthday(keys, bits) <= fingerprint.failure(distinct_keys=keys, bits=bits) <= 1


def test_the_bound_is_tight_when_collisions_are_rare():
    assert fingerprint.failure(distinct_keys=1000) < 1.002 * birthday(1000, 64)


@given(st.floats(1e-9, 0.999), st.integers(32, 512))
def test_distinct_keys_is_the_most_that_meet_beta(beta, bits):
    most = fingerprint.distinct_keys(beta=beta, bits=bits)
    assert fingerprint.failure(distinct_keys=most, bits=bits) <= beta
    assert fingerprint.failure(distinct_keys=most + 1, bits=bits) > beta


@pytest.mark.parametrize("keys", [3, 10, 1000])
def test_the_f2_bound_is_nearly_met_by_equal_keys(keys):
    # Any collision among n equal keys adds at least 2/n of F2.
    bound = fingerprint.f2_failure(distinct_keys=keys, alpha=2 / keys * (1 - 1e-6))
    assert birthday(keys, 64) <= bound <= 1.001 * keys / (keys - 1) * birthday(keys, 64)


@pytest.mark.parametrize("alpha", [1e-9, 0.1, 0.249])
def test_nothing_is_claimed_for_an_error_below_the_bias(alpha):
    # Among 2**62 equal keys, collisions all but surely add a quarter of F2.
    assert fingerprint.f2_failure(distinct_keys=2**62, alpha=alpha) == 1


@given(st.integers(1, 2**66), st.integers(0, 2**60), st.floats(1e-12, 0.99), st.floats(0.5, 1))
def test_the_f2_bound_grows_with_the_keys_and_the_accuracy(keys, more, alpha, shrink):
    easier = fingerprint.f2_failure(distinct_keys=keys, alpha=alpha)
    assert 0 < easier <= fingerprint.f2_failure(distinct_keys=keys + more, alpha=alpha * shrink)


def guarantee(keys, *, shared):
    base = AMS(width=2048, rows=21, share_fingerprint=shared)
    return OneCopyPerQuery(base, max_queries=5, alpha=0.5, distinct_keys=keys).guarantee


def test_a_shared_fingerprint_is_charged_once():
    pairs = math.comb(5 * 10**8, 2)
    assert pairs / 2**64 <= guarantee(5 * 10**8, shared=True).beta < 1.001 * pairs / 2**64


@pytest.mark.parametrize(
    ("keys", "shared", "certified"),
    [
        (6 * 10**8, True, True),
        (7 * 10**8, True, False),
        (10**13, False, True),
        (2**64, False, False),
    ],
)
def test_too_many_keys_void_the_certificate(keys, shared, certified):
    assert guarantee(keys, shared=shared).certified == certified


def test_exact_counting_pays_for_its_128_bits_and_is_certified():
    proved = ExactCounting(distinct_keys=1000, beta=1e-20).guarantee
    assert proved.certified
    assert proved.beta >= birthday(1000, 128)


@pytest.mark.parametrize("beta", [0, 1, -0.1, math.nan])
def test_an_impossible_beta_is_refused(beta):
    with pytest.raises(ValueError, match="beta"):
        fingerprint.distinct_keys(beta=beta)
