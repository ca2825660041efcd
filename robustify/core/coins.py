"""Cryptographic coins that a seed can repeat."""

import hashlib
import secrets
from typing import Any

from oblivious.runtime.secret import Secret


class Coins(secrets.SystemRandom):
    """SHAKE-256 of a secret and a counter.

    Answers reveal the coins that drew them, so a statistical generator would become predictable.
    diffprivlib takes a cryptographic generator only as a `SystemRandom`, hence the parent.
    """

    def __new__(cls, secret: Secret, draws: int = 0) -> "Coins":
        return super().__new__(cls)

    def __init__(self, secret: Secret, draws: int = 0) -> None:
        super().__init__()
        self._secret = secret
        self.draws = draws

    def getrandbits(self, k: int) -> int:
        self.draws += 1
        block = hashlib.shake_256(self._secret.material + self.draws.to_bytes(16))
        return int.from_bytes(block.digest((k + 7) // 8)) >> (-k % 8)

    def random(self) -> float:
        # Never 0, at which diffprivlib returns its first candidate whatever that one's chance.
        return (self.getrandbits(53) | 1) / 2**53

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._secret, self.draws)
