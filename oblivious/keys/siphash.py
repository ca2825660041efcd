"""SipHash-2-4 (Aumasson and Bernstein, "SipHash: a fast short-input PRF"), compiled."""

from typing import TypeAlias

from numpy import uint64

from oblivious.runtime.jit import Octets, Word, inline

_State: TypeAlias = tuple[Word, Word, Word, Word]


@inline
def _rotate(word: Word, bits: int) -> Word:
    return (word << uint64(bits)) | (word >> uint64(64 - bits))


@inline
def _round(state: _State) -> _State:
    v0, v1, v2, v3 = state
    v0 += v1
    v2 += v3
    v1 = _rotate(v1, 13) ^ v0
    v3 = _rotate(v3, 16) ^ v2
    v0 = _rotate(v0, 32) + v3
    v2 += v1
    return v0, _rotate(v1, 17) ^ v2, _rotate(v2, 32), _rotate(v3, 21) ^ v0


@inline
def _start(k0: Word, k1: Word) -> _State:
    return (
        k0 ^ uint64(0x736F6D6570736575),
        k1 ^ uint64(0x646F72616E646F6D),
        k0 ^ uint64(0x6C7967656E657261),
        k1 ^ uint64(0x7465646279746573),
    )


@inline
def _absorb(state: _State, word: Word) -> _State:
    v0, v1, v2, v3 = state
    v0, v1, v2, v3 = _round(_round((v0, v1, v2, v3 ^ word)))
    return v0 ^ word, v1, v2, v3


@inline
def _finish(state: _State, tail: Word, length: int) -> Word:
    v0, v1, v2, v3 = _absorb(state, tail | (uint64(length) << uint64(56)))
    v0, v1, v2, v3 = _round(_round(_round(_round((v0, v1, v2 ^ uint64(0xFF), v3)))))
    return v0 ^ v1 ^ v2 ^ v3


@inline
def _little_endian(data: Octets | bytes, start: int, length: int) -> Word:
    word = uint64(0)
    for i in range(length):
        word |= uint64(data[uint64(start + i)]) << uint64(8 * i)
    return word


@inline
def hash_word(k0: Word, k1: Word, word: Word) -> Word:
    """The hash of the eight little-endian bytes of `word`."""
    return _finish(_absorb(_start(k0, k1), word), uint64(0), 8)


@inline
def hash_integer(k0: Word, k1: Word, word: Word, wide: bool) -> Word:
    """As `hash_word`; or, if `wide`, with a ninth byte of 0, as an integer from 2 ** 63 has."""
    return _finish(_absorb(_start(k0, k1), word), uint64(0), 8 + wide)


@inline
def hash_bytes(k0: Word, k1: Word, data: Octets | bytes, start: int, stop: int) -> Word:
    state = _start(k0, k1)
    position = start
    while position + 8 <= stop:
        state = _absorb(state, _little_endian(data, position, 8))
        position += 8
    return _finish(state, _little_endian(data, position, stop - position), stop - start)
