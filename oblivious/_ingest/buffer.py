"""A bounded buffer of fingerprints and weights, which single updates enter in compiled code.

It is one block of memory: a header, then the fingerprints, then the weights.
"""

from typing import Any

import numpy as np
from numpy import int64, uint64

from oblivious._ingest import builtin
from oblivious._ingest.builtin import UNUSUAL, Builtin, Pointer, boolean
from oblivious._ingest.fingerprint import KEY_WORDS, hash_keys
from oblivious._ingest.scalars import INT64_MAX, INTEGER, encode
from oblivious._ingest.siphash import hash_bytes, hash_word
from oblivious._jit import Integers, Word, Words, inline, quick
from oblivious._secret import Secret
from oblivious.protocols import Key

_LENGTH, _CAPACITY, _ROOM, _LEAST_WEIGHT = range(KEY_WORDS, KEY_WORDS + 4)
_HEADER = KEY_WORDS + 4


@inline
def pending(cells: Integers) -> int:
    return int64(cells[_LENGTH])  # type: ignore[return-value]


@inline
def entry(cells: Integers, index: int) -> tuple[Word, np.int64]:
    return uint64(cells[_HEADER + index]), cells[_HEADER + cells[_CAPACITY] + index]


@inline
def _store(cells: Integers, fingerprint: Word, weight: int) -> bool:
    length, capacity = cells[_LENGTH], cells[_CAPACITY]
    if length == capacity or weight < cells[_LEAST_WEIGHT] or abs(weight) > cells[_ROOM]:
        return False
    cells[uint64(_HEADER + length)] = fingerprint
    cells[uint64(_HEADER + capacity + length)] = weight
    cells[_LENGTH] = length + 1
    cells[_ROOM] -= abs(weight)
    return True


@Builtin
def _push(owner: Pointer, arguments: Pointer, _count: int) -> Pointer:
    kind, number, text, weight = builtin.read_update(arguments)
    if kind == UNUSUAL:
        return boolean(0)
    cells = builtin.as_words(builtin.octets_of(owner))
    k0, k1 = uint64(cells[2 * kind]), uint64(cells[2 * kind + 1])
    if kind == INTEGER:
        return boolean(_store(cells, hash_word(k0, k1, uint64(number)), weight))
    return boolean(_store(cells, hash_bytes(k0, k1, text, 0, number), weight))


@quick
def _push_message(cells: Integers, kind: int, message: bytes, weight: int) -> bool:
    k0, k1 = uint64(cells[2 * kind]), uint64(cells[2 * kind + 1])
    return _store(cells, hash_bytes(k0, k1, message, 0, len(message)), weight)


class UpdateBuffer:
    """Updates that not every copy has seen, and the weight that the stream may still take.

    `push(key, weight)` takes any two objects. It returns False, and changes nothing, if they are
    not a plain `int` or `str` and an `int`, the buffer is full, or the weight is not allowed.
    """

    def __init__(self, secret: Secret, *, capacity: int, room: int, insert_only: bool) -> None:
        self.capacity = capacity
        self.insert_only = insert_only
        self._memory = bytearray(self.size(capacity))
        self._bind()
        self.cells[:KEY_WORDS] = hash_keys(secret).view(int64)
        self.cells[_LENGTH:_HEADER] = 0, capacity, room, 0 if insert_only else -INT64_MAX

    @staticmethod
    def size(capacity: int) -> int:
        return 8 * (_HEADER + 2 * capacity)

    def _bind(self) -> None:
        self.cells = np.frombuffer(self._memory, int64)
        self.push = _push.bound_to(self._memory)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("cells", "push")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def __len__(self) -> int:
        return self.cells.item(_LENGTH)

    @property
    def secret_words(self) -> Words:
        return self.cells[:KEY_WORDS].view(uint64)

    @property
    def room(self) -> int:
        return self.cells.item(_ROOM)

    def charge(self, total_weight: int) -> None:
        self.cells[_ROOM] -= total_weight

    def push_checked(self, key: Key, weight: int) -> bool:
        """As `push`, for any canonical key and weight."""
        return _push_message(self.cells, *encode(key), weight)

    def extend(self, fingerprints: Words, weights: Integers) -> None:
        start = _HEADER + len(self)
        stop = start + len(weights)
        self.cells[start:stop] = fingerprints.view(int64)
        self.cells[start + self.capacity : stop + self.capacity] = weights
        self.cells[_LENGTH] += len(weights)

    def entries(self, start: int = 0) -> tuple[Words, Integers]:
        start, stop = _HEADER + start, _HEADER + len(self)
        weights = self.cells[start + self.capacity : stop + self.capacity]
        return self.cells[start:stop].view(uint64), weights

    def clear(self) -> None:
        self.cells[_LENGTH] = 0
