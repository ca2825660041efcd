"""Cryptographic coins by the array."""

import hashlib

import numpy as np
from numpy import uint64

from oblivious.runtime.jit import Floats, Integers, Words
from oblivious.runtime.secret import Secret

_BLOCK_WORDS = 512


class CoinStream:
    """An endless row of random words, the same however it is cut up. `position` is its state."""

    def __init__(self, secret: Secret) -> None:
        self._secret = secret
        self.position = 0
        self._ahead: Words = np.empty(0, uint64)

    def words(self, count: int) -> Words:
        words = self._peek(count)[:count]
        self.spend(count)
        return words

    def uniforms(self, count: int) -> Floats:
        """Strictly between 0 and 1."""
        return _as_uniforms(self.words(count))

    def below(self, bound: int, count: int) -> Integers:
        """Exactly uniform, from 0 to `bound - 1`."""
        last = uint64(2**64 - 2**64 % bound - 1)
        words = self.words(count)
        while len(fair := words[words <= last]) < count:
            words = np.concatenate([fair, self.words(count - len(fair))])
        return (fair % uint64(bound)).astype(np.int64)

    def upcoming(self, count: int) -> Floats:
        """The next `uniforms`, for a caller who will say afterwards how many to `spend`."""
        return _as_uniforms(self._peek(count)[:count])

    def spend(self, count: int) -> None:
        self.position += count
        self._ahead = self._ahead[count:]

    def _peek(self, count: int) -> Words:
        if len(self._ahead) < count:
            first, used = divmod(self.position + len(self._ahead), _BLOCK_WORDS)
            blocks = range(first, (self.position + count - 1) // _BLOCK_WORDS + 1)
            fresh = np.frombuffer(b"".join(map(self._block, blocks)), "<u8")
            self._ahead = np.concatenate([self._ahead, fresh[used:]])
        return self._ahead

    def _block(self, index: int) -> bytes:
        message = self._secret.material + index.to_bytes(16)
        return hashlib.shake_256(message).digest(8 * _BLOCK_WORDS)


def _as_uniforms(words: Words) -> Floats:
    return ((words >> uint64(11)) | uint64(1)).astype(np.float64) * 2.0**-53
