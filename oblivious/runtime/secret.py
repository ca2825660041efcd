"""One secret, and everything that is derived from it."""

import hashlib
import sys
from collections.abc import Sequence
from numbers import Integral
from secrets import token_bytes
from typing import Any, Self, TypeAlias

Seed: TypeAlias = int | bytes | None

_SECRET_BYTES = 32


class Secret:
    """256 bits that never appear in a `repr`."""

    def __init__(self, material: bytes) -> None:
        self.material = material

    @classmethod
    def from_seed(cls, seed: "Seed | Self") -> Self:
        if seed is None:
            return cls(token_bytes(_SECRET_BYTES))
        if isinstance(seed, cls):  # From a checkpoint.
            return seed
        if isinstance(seed, bytes):
            text = b"bytes " + seed
        elif isinstance(seed, Integral) and not isinstance(seed, bool):
            text = b"int %x" % int(seed)
        else:
            raise TypeError(f"seed must be an integer, bytes or None, not {type(seed).__name__}")
        return cls(hashlib.blake2b(text, digest_size=_SECRET_BYTES).digest())

    def child(self, label: str, index: int = 0) -> "Secret":
        """A secret that tells nothing of this one, or of its other children."""
        message = f"{label} {index}".encode()
        return Secret(
            hashlib.blake2b(message, key=self.material, digest_size=_SECRET_BYTES).digest()
        )

    def expand(self, size: int) -> bytes:
        return hashlib.shake_256(self.material).digest(size)

    def __repr__(self) -> str:
        return "Secret(...)"


class CopySeed(int):
    """The seed of one copy: an ordinary 63-bit integer to any other library.

    Built-in sketches read the two full secrets behind it. So a copy that a factory makes has the
    very keys that it would have in an array, where all copies share one fingerprint.
    """

    own: Secret
    fingerprint: Secret

    def __new__(cls, own: Secret, fingerprint: Secret) -> Self:
        seed = super().__new__(cls, int.from_bytes(own.child("seed").material[:8]) >> 1)
        seed.own, seed.fingerprint = own, fingerprint
        return seed

    def apart(self) -> "CopySeed":
        """The same copy, with a fingerprint of its own."""
        return CopySeed(self.own, self.own.child("fingerprint"))

    def __reduce__(self) -> tuple[type[Self], tuple[Secret, Secret]]:
        return type(self), (self.own, self.fingerprint)


class Keyring:
    """The seeds of an endless sequence of independent copies."""

    def __init__(self, copies: Secret, fingerprint: Secret) -> None:
        self.copies = copies
        self.fingerprint = fingerprint

    @classmethod
    def from_secret(cls, secret: Secret) -> Self:
        return cls(secret.child("copies"), secret.child("fingerprint"))

    def branch(self, label: str, index: int) -> "Keyring":
        """Other copies, under the same fingerprint."""
        return Keyring(self.copies.child(label, index), self.fingerprint)

    def seeds(self, count: int) -> "Seeds":
        return Seeds([self], count)


class Seeds(Sequence[CopySeed]):
    """The first `each` seeds of each keyring. They are made when read, as there may be too many."""

    def __init__(self, keyrings: Sequence[Keyring], each: int) -> None:
        self._keyrings, self._each = keyrings, each

    def __len__(self) -> int:
        return min(len(self._keyrings) * self._each, sys.maxsize)

    def __getitem__(self, index: Any) -> Any:
        number, copy = divmod(range(len(self))[index], self._each)
        keyring = self._keyrings[number]
        return CopySeed(keyring.copies.child("copy", copy), keyring.fingerprint)


def as_copy_seed(seed: Seed) -> CopySeed:
    if isinstance(seed, CopySeed):
        return seed
    (first,) = Keyring.from_secret(Secret.from_seed(seed)).seeds(1)
    return first
