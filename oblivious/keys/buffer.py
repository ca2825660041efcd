"""A bounded buffer of fingerprints and weights, which single updates enter in compiled code.

It is one block of memory: a header, then the fingerprints, then the weights.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy import int64, uint64

from oblivious.keys.builtin import Builtin, Pointer
from oblivious.keys.census import Census, Least, keep_if_least
from oblivious.keys.fingerprint import KEY_WORDS, hash_keys, secret_of
from oblivious.keys.kinds import INTEGER, KINDS
from oblivious.keys.scalars import encode
from oblivious.keys.siphash import hash_bytes, hash_word
from oblivious.protocols import Key
from oblivious.runtime.jit import Integers, Word, Words, inline, quick
from oblivious.runtime.journal import Step, Steps, once
from oblivious.runtime.secret import Secret

_HEADER = KEY_WORDS + 4
_LENGTH, _CAPACITY, ROOM, _FLAGS = range(KEY_WORDS, _HEADER)
# The flags are a bit for each kind of key that was pushed, then this bit, and then the `mark`.
_INSERT_ONLY, _MARK_SHIFT = 1 << 15, 16


@inline
def marked(cells: Integers) -> int:
    return int64(cells[_FLAGS] >> _MARK_SHIFT)  # type: ignore[return-value]


@inline
def mark_all(cells: Integers) -> None:
    cells[_FLAGS] += cells[_LENGTH] - marked(cells) << _MARK_SHIFT


@inline
def pending(cells: Integers) -> int:
    return int64(cells[_LENGTH])  # type: ignore[return-value]


@inline
def entry(cells: Integers, index: int) -> tuple[Word, np.int64]:
    return uint64(cells[_HEADER + index]), cells[_HEADER + cells[_CAPACITY] + index]


@inline
def _store(cells: Integers, kind: int, fingerprint: Word, weight: int) -> bool:
    length, capacity = cells[_LENGTH], cells[_CAPACITY]
    forbidden = weight < 0 and cells[_FLAGS] & _INSERT_ONLY
    if length == capacity or forbidden or abs(weight) > cells[ROOM]:
        return False
    cells[uint64(_HEADER + length)] = fingerprint
    cells[uint64(_HEADER + capacity + length)] = weight
    cells[_LENGTH] = length + 1
    cells[ROOM] -= abs(weight)
    cells[_FLAGS] |= 1 << kind
    return True


@Builtin
@inline
def _push(
    _octets: Pointer, cells: Pointer, kind: int, number: int, text: Pointer, weight: int
) -> bool:
    k0, k1 = uint64(cells[2 * kind]), uint64(cells[2 * kind + 1])
    if kind == INTEGER:
        return _store(cells, kind, hash_word(k0, k1, uint64(number)), weight)
    return _store(cells, kind, hash_bytes(k0, k1, text, 0, number), weight)


@quick
def _push_message(cells: Integers, kind: int, message: bytes, weight: int) -> bool:
    k0, k1 = secret_of(cells, kind)
    return _store(cells, kind, hash_bytes(k0, k1, message, 0, len(message)), weight)


@quick
def _clear(cells: Integers) -> None:
    cells[_LENGTH] = 0
    mark_all(cells)


@quick
def _clear_into(cells: Integers, least: Least) -> None:
    for index in range(pending(cells)):
        keep_if_least(least, entry(cells, index)[0])
    _clear(cells)


class UpdateBuffer:
    """Updates that not every copy has seen, and the weight that the stream may still take.

    `push(key, weight)` takes any two objects. It returns False, and changes nothing, if they are
    not a plain `int` or `str` and an `int`, the buffer is full, or the weight is not allowed.
    On the plain path it always does.
    """

    def __init__(self, secret: Secret, *, capacity: int, room: int, insert_only: bool) -> None:
        self.capacity = capacity
        self._memory = bytearray(self.size(capacity))
        self._bind()
        self.cells[:KEY_WORDS] = hash_keys(secret).view(int64)
        self.cells[_LENGTH:_HEADER] = 0, capacity, room, _INSERT_ONLY if insert_only else 0

    @staticmethod
    def size(capacity: int) -> int:
        return 8 * (_HEADER + 2 * capacity)

    def _bind(self) -> None:
        self.cells = np.frombuffer(self._memory, int64)
        self.words = memoryview(self._memory).cast("q")  # Quicker than `cells`, for one of them.
        self.push = _push.bound_to(self._memory)

    def __getstate__(self) -> dict[str, Any]:
        return {"capacity": self.capacity, "_memory": self._memory}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def __len__(self) -> int:
        return self.words[_LENGTH]

    @property
    def secret_words(self) -> Words:
        return self.cells[:KEY_WORDS].view(uint64)

    @property
    def room(self) -> int:
        return self.words[ROOM]

    @property
    def mark(self) -> int:
        """A place in the entries, which a kernel can move in the same call as it reads them."""
        return self.words[_FLAGS] >> _MARK_SHIFT

    def set_mark(self, place: int) -> None:
        self.words[_FLAGS] += place - self.mark << _MARK_SHIFT

    def set_room(self, room: int) -> None:
        self.words[ROOM] = room

    def pushing(self, key: Key, weight: int) -> Step:
        """As `push`, for any canonical key and any weight that has been admitted."""
        return once(partial(_push_message, self.cells, *encode(key), weight))

    def extending(self, fingerprints: Words, weights: Integers) -> Steps:
        start = _HEADER + len(self)  # What lies past the length is no part of the state.
        stop = start + len(weights)
        self.cells[start:stop] = fingerprints.view(int64)
        self.cells[start + self.capacity : stop + self.capacity] = weights
        return (partial(self.words.__setitem__, _LENGTH, stop - _HEADER),)

    def show_to(self, census: Census) -> None:
        kinds = self.cells.item(_FLAGS)
        census.kinds.update(kind for kind in KINDS if kinds >> kind & 1)
        census.see(self.entries()[0])

    def entries(self, start: int = 0) -> tuple[Words, Integers]:
        start, stop = _HEADER + start, _HEADER + len(self)
        weights = self.cells[start + self.capacity : stop + self.capacity]
        return self.cells[start:stop].view(uint64), weights

    def clear(self, census: Census) -> None:
        """An action, which shows the census what it drops."""
        if census.bins is not None:  # One call, since every query pays for this.
            _clear_into(self.cells, census.bins)
            return
        if length := self.words[_LENGTH]:
            census.see(self.cells[_HEADER : _HEADER + length].view(uint64))
        _clear(self.cells)
