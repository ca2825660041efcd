"""A uniform key from the support of a turnstile stream."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Self

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from oblivious.keys.batch import Batch
from oblivious.keys.chunk import Chunk
from oblivious.keys.scalars import canonical_key, canonical_weight
from oblivious.keys.siphash import hash_integer
from oblivious.registry import register
from oblivious.runtime.copying import CopiesWhole, OwnsArrays
from oblivious.runtime.jit import (
    Integers,
    Word,
    Words,
    count_ones,
    inline,
    kernel,
    multiply_high,
    quick,
    read_only,
)
from oblivious.runtime.journal import Step, assign, atomically
from oblivious.runtime.memory import require_memory
from oblivious.runtime.records import Record, gather, private, scatter
from oblivious.runtime.secret import Secret, Seed
from proofs import l0
from proofs.arithmetic import checks
from proofs.l0 import LEVELS, MAX_WEIGHT, PRIME

__all__ = ["L0Sampler"]

_SUMS = 4  # Of the weights, and of the weights times the key's low half, high half and check.
_STORED = private("keys sums weight")


@register
class L0Sampler(OwnsArrays, CopiesWhole):
    """Draws one of the keys whose frequency is not 0, each equally likely, in a few kilobytes.

    It is linear, so it takes deletions and merges. It is right only if the stream does not depend
    on its samples, and no wrapper can mend that in small space: see `robustify experiment l0`.

    Parameters
    ----------
    beta
        The chance allowed that it fails to find a key.
    repetitions
        In place of the number that `beta` calls for.
    seed
        Samplers with one seed can be merged. By default the secret is fresh.

    Examples
    --------
    >>> sampler = L0Sampler(beta=1e-6, seed=1)
    >>> sampler.update_many([3, 41, -59, 3], [2, 1, 1, -2])
    >>> sampler.update(41, -1)
    >>> sampler.sample()
    -59
    """

    weight_limit = MAX_WEIGHT
    """The most that the stream's absolute weights may add up to."""

    def __init__(
        self, beta: float = 0.01, *, repetitions: int | None = None, seed: Seed = None
    ) -> None:
        count = l0.repetitions(beta=beta)
        count = count if repetitions is None else checks.count("repetitions", repetitions)
        require_memory(8 * count * LEVELS * _SUMS, "the sampler", lambda: "use fewer repetitions")
        material = Secret.from_seed(seed).child("l0").expand(16 * (count + 1))
        # One SipHash key for each repetition's levels, and a last one for the checks.
        self._keys = np.frombuffer(material, "<u8").astype(uint64).reshape(-1, 2)
        self._sums = np.zeros((count, LEVELS, _SUMS), uint64)
        self._weight = 0

    @property
    def repetitions(self) -> int:
        return len(self._sums)

    @property
    def beta(self) -> float:
        """The proved bound on the chance of failing, on a stream fixed in advance."""
        return l0.failure(repetitions=self.repetitions)

    @property
    def total_weight(self) -> int:
        """The sum of the absolute weights so far."""
        return self._weight

    @property
    def nbytes(self) -> int:
        return self._sums.nbytes + self._keys.nbytes

    def update(self, key: int, weight: int = 1) -> None:
        """Add `weight` to the frequency of `key`, a 64-bit integer, signed or not."""
        key, weight = _integer(key), canonical_weight(weight)
        add = partial(_add_one, self._sums, self._keys, *_split(key), weight)
        atomically(add, self._charging(abs(weight)))

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Apply all of these updates or, if one is refused, none."""
        with Batch(keys, weights) as batch:
            change = np.zeros_like(self._sums)
            for chunk in batch:
                _add_many(change, self._keys, *map(read_only, (*_integers(chunk), chunk.weights)))
        self._absorb(change, batch.total_weight)

    def sample(self) -> int | None:
        """A key, or None if there is none or the sampler has failed. It repeats until an update."""
        return next(self._recovered(), None)

    def merge(self, other: "L0Sampler") -> None:
        """Add the stream of `other`, which must have the same repetitions and the same seed."""
        if not isinstance(other, L0Sampler):
            raise TypeError(f"cannot merge a {type(other).__name__} into {self!r}")
        if not np.array_equal(self._keys, other._keys):
            raise ValueError("cannot merge samplers unless they have the same beta and seed")
        self._absorb(other._sums, other._weight)

    def to_record(self) -> Record:
        return {"options": {"repetitions": self.repetitions}, "state": gather(self, _STORED)}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        scatter(sampler := cls(**record["options"]), _STORED, record["state"])
        return sampler

    def _recovered(self) -> Iterator[int]:
        levels = self._sums[:, ::-1].reshape(-1, _SUMS)
        for row in levels[levels[:, 0] != 0]:
            total, *products = row.tolist()
            inverse = pow(total, -1, PRIME)
            low, high, check = (product * inverse % PRIME for product in products)
            word, wide = (high << 32 | low) % 2**64, high >> 32
            if low < 2**32 and wide <= word >> 63:
                key = word if wide else int.from_bytes(word.to_bytes(8), signed=True)
                if check == _check_of(self._keys, *_split(key)):
                    yield key

    def _absorb(self, sums: Words, weight: int) -> None:
        atomically(assign(self, _sums=(self._sums + sums) % uint64(PRIME)), self._charging(weight))

    def _charging(self, weight: int) -> Step:
        if self._weight + weight > MAX_WEIGHT:
            raise OverflowError(f"the absolute weights may add up to at most {MAX_WEIGHT:,}")
        return assign(self, _weight=self._weight + weight)

    def __repr__(self) -> str:
        return f"L0Sampler(repetitions={self.repetitions})"


def _integer(key: object) -> int:
    key = canonical_key(key)
    if not isinstance(key, int):
        raise TypeError(
            f"the sampler recovers keys from their sums, so they must be integers, "
            f"not {type(key).__name__}"
        )
    if not -(2**63) <= key < 2**64:
        raise ValueError("a key must fit in a 64-bit integer, signed or not")
    return key


def _split(key: int) -> tuple[int, bool]:
    """Its low 64 bits, as a signed integer, and whether that is another number."""
    return (key - 2**64, True) if key >= 2**63 else (key, False)


def _integers(chunk: Chunk) -> tuple[Integers, NDArray[Any]]:
    if isinstance(chunk.keys, np.ndarray):
        return chunk.keys, np.zeros(len(chunk), bool)
    words, wide = zip(*(_split(_integer(key)) for key in chunk.keys), strict=True)
    return np.array(words, np.int64), np.array(wide)


@inline
def _times(left: Word, right: Word) -> Word:
    low = left * right
    high = (multiply_high(left, right) << uint64(3)) | (low >> uint64(61))
    return (high + (low & uint64(PRIME))) % uint64(PRIME)


@inline
def _add(sums: Words, keys: Words, key: int, wide: bool, weight: int) -> None:
    word, amount = uint64(key), uint64(weight % PRIME)
    check = hash_integer(keys[-1, 0], keys[-1, 1], word, wide) % uint64(PRIME)
    low, high = word & uint64(0xFFFFFFFF), word >> uint64(32) | uint64(wide) << uint64(32)
    terms = amount, _times(amount, low), _times(amount, high), _times(amount, check)
    for repetition in range(len(sums)):
        bits = hash_integer(keys[repetition, 0], keys[repetition, 1], word, wide) | uint64(2**63)
        level = count_ones(~bits & (bits - uint64(1)))
        for index in range(_SUMS):
            total = sums[repetition, level, index] + terms[index]
            sums[repetition, level, index] = total % uint64(PRIME)


@quick
def _add_one(sums: Words, keys: Words, key: int, wide: bool, weight: int) -> None:
    _add(sums, keys, key, wide, weight)


@kernel
def _add_many(
    sums: Words, keys: Words, stream: Integers, wide: NDArray[Any], weights: Integers
) -> None:
    for index in range(len(stream)):
        _add(sums, keys, stream[index], wide[index], weights[index])


@quick
def _check_of(keys: Words, key: int, wide: bool) -> Word:
    return hash_integer(keys[-1, 0], keys[-1, 1], uint64(key), wide) % uint64(PRIME)
