"""The hashes of `_rows`, for sixteen keys at once.

numba widens all integers to 64 bits, and vectorises a loop only if all of it can be. So this is
written in LLVM's vectors, which it fits to any processor: in 32-bit lanes, and as one step that
can share a loop with the scatter.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from oblivious.ams._rows import HALF, RowKey
from oblivious.runtime.jit import Word, Words, inline

Columns: TypeAlias = NDArray[np.uint32]
"""A column for each update: the halves of its fingerprint, those of the cube, and its weight."""

LANES = 16
FIELDS = 5

_HALF, _WORD = ir.IntType(32), ir.IntType(64)
_HALVES, _WORDS = ir.VectorType(_HALF, LANES), ir.VectorType(_WORD, LANES // 2)


@inline
def put(columns: Columns, index: int, x: Word, x_cubed: Word, weight: int) -> None:
    columns[0, index], columns[1, index] = x, x >> HALF
    columns[2, index], columns[3, index] = x_cubed, x_cubed >> HALF
    columns[4, index] = weight


class _Vectors:
    """A vector is read as halves or as words. A word's low half is an even lane."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def all(self, kind: Any, value: Any) -> Any:
        """One value, or the low bits of one word, in every lane."""
        if isinstance(value, int):
            return kind([value] * kind.count)
        first = self.builder.trunc(value, kind.element)
        vector = self.builder.insert_element(kind(None), first, _HALF(0))
        return self.builder.shuffle_vector(vector, vector, ir.VectorType(_HALF, kind.count)(None))

    def halves_of(self, word: Any) -> tuple[Any, Any]:
        return self.all(_HALVES, word), self.all(_HALVES, self.builder.lshr(word, _WORD(32)))

    def even(self, vector: Any) -> Any:
        return self.builder.and_(self.builder.bitcast(vector, _WORDS), self.all(_WORDS, 2**32 - 1))

    def odd(self, vector: Any) -> Any:
        return self.builder.lshr(self.builder.bitcast(vector, _WORDS), self.all(_WORDS, 32))

    def blend(self, evens: Any, odds: Any) -> Any:
        """The even lanes of one, and the odd lanes of the other."""
        both = (self.builder.bitcast(vector, _HALVES) for vector in (evens, odds))
        return self.builder.shuffle_vector(
            *both, _HALVES([i + i % 2 * LANES for i in range(LANES)])
        )


def _mixed(v: _Vectors, key: list[Any], x_low: Any, x_high: Any) -> Any:
    """The top half of d * x_low + (e + (d << 32)) * x_high + f."""
    b = v.builder
    d_low, d_high = v.halves_of(key[3])
    e_low, e_high = v.halves_of(b.add(key[4], b.shl(key[3], _WORD(32))))
    evens, odds = (
        b.add(
            b.add(b.mul(v.even(d_low), lanes(x_low)), b.mul(v.even(e_low), lanes(x_high))),
            v.all(_WORDS, key[5]),
        )
        for lanes in (v.even, v.odd)
    )
    return b.add(v.blend(v.odd(evens), odds), b.add(b.mul(d_high, x_low), b.mul(e_high, x_high)))


def _signed(v: _Vectors, key: list[Any], parts: list[Any], weights: Any) -> Any:
    b = v.builder
    bits = v.all(_HALVES, b.and_(key[2], _WORD(1)))
    for mask, part in zip((*v.halves_of(key[0]), *v.halves_of(key[1])), parts, strict=True):
        bits = b.xor(bits, b.and_(mask, part))
    for shift in (1, 2):
        bits = b.xor(bits, b.lshr(bits, v.all(_HALVES, shift)))
    # Every fourth bit is now the parity of four, and this product adds them up in its top bit.
    bits = b.mul(b.and_(bits, v.all(_HALVES, 0x11111111)), v.all(_HALVES, 0x88888888))
    return b.select(b.icmp_signed("<", bits, _HALVES(None)), b.neg(weights), weights)


def _locate(_context: Any, key: Any, _width: Any, columns: Any, _group: Any, places: Any) -> Any:
    def generate(context: Any, b: Any, signature: Any, arguments: Any) -> Any:
        def vector_at(argument: int, *indices: Any) -> Any:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, b, arguments[argument])
            pointer = cgutils.get_item_pointer(context, b, kind, array, indices)
            return b.bitcast(pointer, _HALVES.as_pointer())

        v, first = _Vectors(b), b.mul(arguments[3], _WORD(LANES))
        words = cgutils.unpack_tuple(b, arguments[0])
        *parts, weights = (b.load(vector_at(2, _WORD(i), first), align=4) for i in range(FIELDS))
        mixed, steps = _mixed(v, words, *parts[:2]), _signed(v, words, parts, weights)
        width = v.even(v.all(_HALVES, arguments[1]))
        for start, lanes in ((0, v.even), (LANES // 2, v.odd)):
            both = v.blend(lanes(steps), b.mul(lanes(mixed), width))
            b.store(both, vector_at(4, _WORD(start)), align=4)

    return types.void(key, types.int64, columns, types.int64, places), generate


locate: Callable[[RowKey, int, Columns, int, Words], None] = intrinsic(_locate)
"""`locate(key, width, columns, group, places)` hashes that group of `LANES` columns.

It writes a word for each, in no fixed order: the bucket above the signed weight.
"""
