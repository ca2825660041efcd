"""The length of an epoch of RobustAdvice. Derivation: advice.md."""

from proofs import _checks

__all__ = ["epoch_length"]


def epoch_length(*, copies: int, state_bits: int, eta: int, bits_per_advice: int) -> int:
    """The queries that it takes to receive the state of every shadow copy.

    >>> epoch_length(copies=3, state_bits=64, eta=10, bits_per_advice=100)
    20
    """
    bits = _checks.count("copies", copies) * _checks.count("state_bits", state_bits)
    return _checks.count("eta", eta) * -(-bits // _checks.count("bits_per_advice", bits_per_advice))
