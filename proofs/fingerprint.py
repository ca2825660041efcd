"""What it costs to replace keys by random words. Derivation: fingerprint.md."""

import math
from fractions import Fraction

from proofs.arithmetic import checks
from proofs.arithmetic.tails import union

__all__ = ["distinct_keys", "f2_failure", "failure"]


def failure(*, distinct_keys: int, bits: int = 64, hashes: int = 1) -> float:
    """Bounds the chance that two of the keys ever seen collide, under any of so many hashes.

    >>> f"{failure(distinct_keys=10**8):.1e}"
    '2.7e-04'
    """
    keys = checks.count("distinct_keys", distinct_keys)
    pairs = checks.count("hashes", hashes) * keys**2
    return union(pairs, 2.0 ** -(checks.count("bits", bits, most=512) + 1))


def distinct_keys(*, beta: float, bits: int = 64) -> int:
    """The most keys at which `failure` is at most `beta`, or 0 if even one is too many."""
    words = 2 ** checks.count("bits", bits, most=512)
    return math.isqrt(int(2 * words * Fraction(checks.fraction("beta", beta))))


def f2_failure(*, distinct_keys: int, alpha: float) -> float:
    """Bounds the chance that 64-bit collisions move a fixed stream's F2 out of `1 ± alpha`."""
    bias = Fraction(checks.count("distinct_keys", distinct_keys), 2**64)
    room = Fraction(checks.fraction("alpha", alpha)) - bias
    if room <= 2**-32:
        return 1.0
    return min(1.0, math.nextafter(float(2 / (2**64 * room**2)), 2))
