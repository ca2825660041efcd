from decimal import Decimal, localcontext

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from proofs import upward


@given(st.floats(1e-9, 1, exclude_max=True), st.floats(1, 1000))
@example(1e-9, 1)
@example(1 - 2**-53, 1)
@example(1 - 2**-53, 1000)
def test_the_thresholds_satisfy_the_proof_in_sixty_digits(alpha, times):
    copies = round(times * upward.least_copies(alpha=alpha))
    limits = upward.thresholds(alpha=alpha, copies=copies)
    with localcontext(prec=60):
        a, tau, scale = map(Decimal, (limits.accuracy, limits.tolerance, limits.scale))
        growth, room = Decimal(limits.ring_growth), 1 + Decimal(2) ** -51
        missed = 1 / Decimal(copies + 1)
        lowest = (1 - a) * (1 - missed) ** 2
        assert a > 0
        assert growth >= room * (1 + a) / (lowest * missed**2)
        assert scale * (1 + a) * room <= 1 + Decimal(alpha)
        assert scale * lowest / (1 + tau) / room**2 >= 1 - Decimal(alpha)
        assert ((1 + tau) / room) ** (copies - 1) >= growth * room


@pytest.mark.parametrize("alpha", [0.01, 0.2, 0.9])
def test_too_small_a_ring_is_refused_with_the_least_that_would_do(alpha):
    fewest = upward.least_copies(alpha=alpha)
    with pytest.raises(ValueError, match=f"at least {fewest:,} "):
        upward.thresholds(alpha=alpha, copies=fewest - 1)


@pytest.mark.parametrize("alpha", [0.2, 0.9])
def test_uses_is_met_by_estimates_that_rise_as_slowly_as_they_can(alpha):
    limits = upward.thresholds(alpha=alpha, copies=upward.best_copies(alpha=alpha))
    for highest in (1, 10, 1e6, 2.0**126):
        held, read = 1 - limits.accuracy, 2  # The first answer's copy, and the next.
        while (held := held * (1 + limits.tolerance)) < (1 + limits.accuracy) * highest:
            read += 1
        assert upward.uses(limits=limits, lowest=1, highest=highest) == read
