"""RobustAdvice: its epochs, its copies, and how often it fails. Derivation: advice.md.

`state_bits` is the size of one copy's counters. `copy_failure` is as in `proofs.median`.
"""

import math

from proofs.arithmetic import checks, privacy
from proofs.median import leak, paper_constant

__all__ = ["copies", "default_epsilon", "epoch_length", "failure", "paper_copies"]


def epoch_length(*, copies: int, state_bits: int, eta: int, bits_per_advice: int) -> int:
    """The queries that it takes to receive the state of every shadow copy.

    >>> epoch_length(copies=3, state_bits=64, eta=10, bits_per_advice=100)
    20
    """
    bits = checks.count("copies", copies) * checks.count("state_bits", state_bits)
    return checks.count("eta", eta) * -(-bits // checks.count("bits_per_advice", bits_per_advice))


def copies(
    *,
    queries: int,
    beta: float,
    copy_failure: float,
    grid_size: int,
    state_bits: int,
    eta: int,
    bits_per_advice: int,
) -> int:
    """The size of each set at which `failure`, with the `default_epsilon`, is at most `beta`."""
    chance, beta = privacy.checked_failure(copy_failure), checks.fraction("beta", beta)

    def rule(count: int) -> privacy.Leak:
        epoch = epoch_length(
            copies=count, state_bits=state_bits, eta=eta, bits_per_advice=bits_per_advice
        )
        return leak(queries, grid_size, epoch=epoch)

    # More copies make a longer epoch, which asks for more copies, until the two meet.
    count = 1
    while rule(needed := privacy.copies(rule(count), chance, beta)) != rule(count):
        if needed <= 1.05 * count:
            break
        count = needed
    return privacy.least_copies(lambda n: privacy.proves(rule(n), n, chance, beta), needed)


def failure(
    *,
    copies: int,
    queries: int,
    epoch: int,
    copy_failure: float,
    grid_size: int,
    epsilon: float | None = None,
) -> float:
    """Bounds the chance of a wrong answer, with epochs of `epoch` queries."""
    rule = leak(queries, grid_size, epoch=checks.count("epoch", epoch))
    return privacy.checked_bound(rule, copies, copy_failure, epsilon)


def default_epsilon(
    *,
    copies: int,
    queries: int,
    epoch: int,
    beta: float,
    grid_size: int,
    copy_failure: float | None = None,
) -> float:
    """As `proofs.median.default_epsilon`."""
    rule = leak(queries, grid_size, epoch=checks.count("epoch", epoch))
    return privacy.default_epsilon(rule, copies, copy_failure, beta)


def paper_copies(*, queries: int, beta: float, grid_size: int, state_bits: int, eta: int) -> int:
    """The count in Algorithm 1 of Shechner, Sadigurschi and Stemmer, at one bit an advice."""
    queries, beta = checks.count("queries", queries), checks.fraction("beta", beta)
    queries_a_copy = checks.count("eta", eta) * checks.count("state_bits", state_bits)
    return math.ceil(paper_constant(queries, beta, grid_size) ** 2 * queries_a_copy)
