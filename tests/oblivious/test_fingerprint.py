import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oblivious.keys.chunk import PackedKeys
from oblivious.keys.columns import key_column
from oblivious.keys.fingerprint import fingerprints, hash_keys
from oblivious.runtime.secret import Keyring, Secret
from tests import reference
from tests.support import keys

# Aumasson and Bernstein's vectors for SipHash-2-4: key 00..0f, and message 00..(length - 1).
PUBLISHED = {
    0: 0x726FDB47DD0E0E31,
    1: 0x74F839C593DC67FD,
    2: 0x0D6C8009D9A94F5A,
    3: 0x85676696D7FB7E2D,
    4: 0xCF2794E0277187B7,
    5: 0x18765564CD99A68D,
    6: 0xCBC9466E58FEE3CE,
    7: 0xAB0200F58B01D137,
    8: 0x93F5F5799A932462,
    9: 0x9E0082DF0BA9E4B0,
    15: 0xA129CA6149BE45E5,
    63: 0x958A324CEB064572,
}
PUBLISHED_KEY = np.frombuffer(bytes(range(16)) * 3, "<u8").astype(np.uint64)


@pytest.mark.parametrize(("length", "expected"), PUBLISHED.items())
def test_published_vectors(length, expected):
    message = bytes(range(length))
    packed = PackedKeys.pack([message, message.decode()])
    assert fingerprints(packed, PUBLISHED_KEY).tolist() == [expected, expected]
    assert reference.siphash(bytes(range(16)), message) == expected


def test_published_vector_as_an_integer_key():
    key = np.frombuffer(bytes(range(8)), "<i8")
    assert fingerprints(key, PUBLISHED_KEY).tolist() == [PUBLISHED[8]]


@given(st.one_of(*(st.lists(each, min_size=1) for each in (keys, st.text(), st.integers()))))
def test_every_route_equals_the_reference(values):
    secret = Secret.from_seed(1)
    column = key_column(values, 0)
    assert column.tolist() == values
    expected = [reference.fingerprint(secret, key) for key in values]
    assert fingerprints(column, hash_keys(secret)).tolist() == expected


def test_long_keys_differ_in_their_last_byte():
    secret = Secret.from_seed(1)
    values = ["x" * 1000 + "a", "x" * 1000 + "b"]
    first, second = fingerprints(key_column(values, 0), hash_keys(secret)).tolist()
    assert second != first == reference.fingerprint(secret, values[0])


def test_kinds_with_the_same_bytes_are_different_keys():
    values = [0, "\0" * 8, bytes(8)]
    assert len(set(fingerprints(key_column(values, 0), hash_keys(Secret.from_seed(1))))) == 3


def test_seeds_are_distinct_repeatable_and_fit_a_signed_word():
    seeds = list(Keyring.from_secret(Secret.from_seed(1)).seeds(1000))
    assert seeds == list(Keyring.from_secret(Secret.from_seed(np.int8(1))).seeds(1000))
    assert len(set(seeds)) == 1000
    assert all(0 <= seed < 2**63 for seed in seeds)
    assert Secret.from_seed(None).material != Secret.from_seed(None).material
