"""Cubing in GF(2^64), modulo the irreducible t^64 + t^4 + t^3 + t + 1.

Written with shifts and integer products alone, so that it vectorises on any processor.
"""

from numpy import uint64

from oblivious.runtime.jit import Word, inline

_LOW_HALF = uint64(0xFFFFFFFF)
_HALF = uint64(32)


@inline
def _reduce(high: Word, low: Word) -> Word:
    # t^64 = t^4 + t^3 + t + 1, and the bits that this pushes past t^63 fold back the same way.
    high ^= (high >> uint64(60)) ^ (high >> uint64(61)) ^ (high >> uint64(63))
    return low ^ high ^ (high << uint64(1)) ^ (high << uint64(3)) ^ (high << uint64(4))


@inline
def _square_half(half: Word) -> Word:
    """The square of a 32-bit polynomial, which is its bits with zeros between them."""
    half = (half | (half << uint64(16))) & uint64(0x0000FFFF0000FFFF)
    half = (half | (half << uint64(8))) & uint64(0x00FF00FF00FF00FF)
    half = (half | (half << uint64(4))) & uint64(0x0F0F0F0F0F0F0F0F)
    half = (half | (half << uint64(2))) & uint64(0x3333333333333333)
    return (half | (half << uint64(1))) & uint64(0x5555555555555555)


@inline
def _multiply_halves(left: Word, right: Word) -> Word:
    """The product of two 32-bit polynomials.

    With only every fourth bit kept, a column of the integer product sums at most eight ones, so
    its carries stop short of the next column.
    """
    product = uint64(0)
    for column in range(4):
        sums = uint64(0)
        for i in range(4):
            left_bits = left & (uint64(0x11111111) << uint64(i))
            sums ^= left_bits * (right & (uint64(0x11111111) << uint64((column - i) & 3)))
        product |= sums & (uint64(0x1111111111111111) << uint64(column))
    return product


@inline
def cube(x: Word) -> Word:
    x_low, x_high = x & _LOW_HALF, x >> _HALF
    square = _reduce(_square_half(x_high), _square_half(x_low))
    square_low, square_high = square & _LOW_HALF, square >> _HALF
    low, high = _multiply_halves(x_low, square_low), _multiply_halves(x_high, square_high)
    middle = _multiply_halves(x_low ^ x_high, square_low ^ square_high) ^ low ^ high  # Karatsuba
    return _reduce(high ^ (middle >> _HALF), low ^ (middle << _HALF))
