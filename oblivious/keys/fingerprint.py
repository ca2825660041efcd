"""Keys to 64-bit fingerprints, by a keyed pseudorandom function."""

import numpy as np
from numpy import uint64

from oblivious.keys.chunk import KeyColumn, PackedKeys
from oblivious.keys.scalars import BINARY, INTEGER, TEXT, encode
from oblivious.keys.siphash import hash_bytes, hash_word
from oblivious.protocols import Key
from oblivious.runtime.jit import Integers, Octets, Word, Words, inline, kernel, quick, read_only
from oblivious.runtime.secret import Secret

KEY_WORDS = 6  # One 128-bit SipHash key each for integers, text and bytes.


def hash_keys(secret: Secret) -> Words:
    return np.frombuffer(secret.expand(8 * KEY_WORDS), "<u8").astype(uint64)


def fingerprints(keys: KeyColumn, secret_words: Words) -> Words:
    result = np.empty(len(keys), uint64)
    if isinstance(keys, PackedKeys):
        kinds, offsets, data = read_only(keys.kinds), read_only(keys.offsets), read_only(keys.data)
        _hash_packed(secret_words, kinds, offsets, data, result)
    else:
        _hash_integers(secret_words, read_only(keys), result)
    return result


def fingerprint(key: Key, secret_words: Words) -> int:
    return _hash_message(secret_words, *encode(key))


@inline
def secret_of(words: Words | Integers, kind: int) -> tuple[Word, Word]:
    place = 2 * (TEXT if kind > BINARY else np.int64(kind))  # See `kinds.TAG`.
    return uint64(words[place]), uint64(words[place + 1])


@quick
def _hash_message(secret_words: Words, kind: int, message: bytes) -> int:
    k0, k1 = secret_of(secret_words, kind)
    return hash_bytes(k0, k1, message, 0, len(message))  # type: ignore[return-value]


@kernel
def _hash_integers(secret_words: Words, keys: Integers, result: Words) -> None:
    k0, k1 = secret_words[2 * INTEGER], secret_words[2 * INTEGER + 1]
    for i in range(len(keys)):
        result[i] = hash_word(k0, k1, uint64(keys[i]))


@kernel
def _hash_packed(
    secret_words: Words, kinds: Octets, offsets: Integers, data: Octets, result: Words
) -> None:
    for i in range(len(kinds)):
        k0, k1 = secret_of(secret_words, kinds[i])
        result[i] = hash_bytes(k0, k1, data, offsets[i], offsets[i + 1])
