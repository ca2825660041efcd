"""A bounded store of updates with their original keys, which single ones enter in compiled code.

It is one block of memory: the count, the weights, the offsets, the kinds, and the keys' bytes.
"""

from functools import partial

import numpy as np
from numpy import int64, uint8

from oblivious.keys.builtin import Builtin, Pointer
from oblivious.keys.chunk import Chunk, PackedKeys
from oblivious.keys.scalars import INTEGER
from oblivious.runtime.jit import inline
from oblivious.runtime.journal import Steps

NBYTES = 2**17

_UPDATES = 4096
_WEIGHTS, _OFFSETS = 1, 1 + _UPDATES  # In words.
_KINDS = 8 * (_OFFSETS + _UPDATES + 1)  # In bytes.
_DATA = _KINDS + _UPDATES


@Builtin
@inline
def _push(
    octets: Pointer, words: Pointer, kind: int, number: int, text: Pointer, weight: int
) -> bool:
    count = words[0]
    start, size = _DATA + words[_OFFSETS + count], 8 if kind == INTEGER else number
    if weight == 0 or count == _UPDATES or start + size > NBYTES:
        return False
    for i in range(size):
        octets[start + i] = number >> 8 * i & 0xFF if kind == INTEGER else text[i]
    words[_WEIGHTS + count], octets[_KINDS + count] = weight, kind
    words[_OFFSETS + count + 1] = start + size - _DATA
    words[0] = count + 1
    return True


class PackedUpdates:
    """`push(key, weight)` is False unless it took a plain update of non-zero weight."""

    def __init__(self, memory: bytearray | None = None) -> None:
        self._memory = memory or bytearray(NBYTES)
        self._words = np.frombuffer(self._memory, int64)
        self._octets = self._words.view(uint8)
        self.push = _push.bound_to(self._memory)

    def __reduce__(self) -> tuple[type, tuple[bytearray]]:
        return type(self), (self._memory,)

    def __len__(self) -> int:
        return self._words.item(0)

    def has_room(self, updates: int, key_bytes: int) -> bool:
        return len(self) + updates <= _UPDATES and _DATA + self._used() + key_bytes <= NBYTES

    def extending(self, chunk: Chunk) -> Steps:
        """What it writes past the count is no part of the state."""
        keys = PackedKeys.of(chunk.keys)
        start, stop, used = len(self), len(self) + len(chunk), self._used()
        self._words[_WEIGHTS + start : _WEIGHTS + stop] = chunk.weights
        self._words[_OFFSETS + start : _OFFSETS + stop + 1] = used + keys.offsets
        self._octets[_KINDS + start : _KINDS + stop] = keys.kinds
        self._octets[_DATA + used : _DATA + used + len(keys.data)] = keys.data
        return (partial(self._words.__setitem__, 0, stop),)

    def chunk(self) -> Chunk:
        """A copy of all that is held."""
        count = len(self)
        kinds = self._octets[_KINDS : _KINDS + count].copy()
        data = self._octets[_DATA : _DATA + self._used()].copy()
        weights = self._words[_WEIGHTS : _WEIGHTS + count].copy()
        if len(data) == 8 * count and (kinds == INTEGER).all():
            return Chunk(data.view("<i8").astype(int64, copy=False), weights)
        offsets = self._words[_OFFSETS : _OFFSETS + count + 1].copy()
        return Chunk(PackedKeys(kinds, offsets, data), weights)

    def drop_last(self) -> None:
        self._words[0] -= 1

    def _used(self) -> int:
        return self._words.item(_OFFSETS + len(self))
