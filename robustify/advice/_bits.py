"""Counters as a string of bits: one counter after another, each from its lowest bit up."""

import numpy as np

from oblivious.runtime.jit import Integers

_BLOCK = 2**14  # Counters at a time, since a byte a bit is too much for all. A multiple of 8.


def pack(counters: Integers, counter_bits: int) -> bytes:
    octets = np.ascontiguousarray(counters, "<i8").view(np.uint8).reshape(-1, 8)
    parts = []
    for start in range(0, len(octets), _BLOCK):
        bits = np.unpackbits(octets[start : start + _BLOCK], bitorder="little").reshape(-1, 64)
        parts.append(np.packbits(bits[:, :counter_bits], bitorder="little").tobytes())
    return b"".join(parts)


def unpack(packed: bytes | bytearray, counter_bits: int, count: int) -> Integers:
    octets = np.frombuffer(packed, np.uint8)
    counters = np.empty(count, np.int64)
    for start in range(0, count, _BLOCK):
        length = min(_BLOCK, count - start)
        bits = np.zeros((length, 64), np.uint8)
        bits[:, :counter_bits] = np.unpackbits(
            octets[start * counter_bits // 8 :], count=length * counter_bits, bitorder="little"
        ).reshape(length, counter_bits)
        counters[start : start + length] = np.packbits(bits, bitorder="little").view("<i8")
    unused = 64 - counter_bits
    return counters << unused >> unused  # Extends the sign.


def read(packed: bytes, first: int, count: int) -> int:
    value = int.from_bytes(packed[first // 8 : (first + count + 7) // 8], "little")
    return value >> first % 8 & (1 << count) - 1


def write(packed: bytearray, first: int, count: int, value: int) -> None:
    """Set these bits, and clear those after them in their last byte."""
    start, offset = divmod(first, 8)
    merged = value << offset | packed[start] & (1 << offset) - 1
    size = (offset + count + 7) // 8
    packed[start : start + size] = merged.to_bytes(size, "little")
