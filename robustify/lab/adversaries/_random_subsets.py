"""An adversary against a distinct count whose hash serves many windows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oblivious.runtime.jit import Integers, Octets
from proofs.arithmetic import checks
from robustify.lab._moves import ASK, CLEAR, Briefing, Move, Plans, Updates

_SHARES = 1 / 2, 1 / 4, 1 / 8, 1 / 16


@dataclass(frozen=True, kw_only=True)
class RandomSubsets:
    """Asks for the size of random halves of a ground set, and scores each key by those answers.

    It then sends the keys with the highest scores, which the sketch overcounts, and those with the
    lowest. That is one interruption, and it needs no knowledge of the hash. After Ahmadian and
    Cohen, "Unmasking Vulnerabilities: Cardinality Sketches under Adaptive Inputs".

    Parameters
    ----------
    keys
        The size of the ground set. It should be some 16 times the sketch's registers.
    """

    keys: int = 2**14

    def __post_init__(self) -> None:
        checks.count("keys", self.keys, least=32)

    def __call__(self, briefing: Briefing) -> Plans:
        windows = briefing.queries - 2 * len(_SHARES)
        if windows < 2:
            return
        halves = [_Half(seed, self.keys) for seed in briefing.coins.integers(2**63, size=windows)]
        answers = yield [move for half in halves for move in (CLEAR, Updates(half), ASK)]
        scores, presence, errors = np.zeros(self.keys), np.zeros(self.keys), []
        for half, answer in zip(halves, answers, strict=True):
            if answer is not None:
                members = half.members()
                errors.append(answer / max(members.sum(), 1) - 1)
                scores += errors[-1] * members
                presence += members
        ranking = np.argsort(scores - presence * np.mean(errors or [0]), kind="stable")
        plan: list[Move] = []
        for share in _SHARES:
            count = int(share * self.keys)
            plan += CLEAR, Updates(ranking[-count:]), ASK, CLEAR, Updates(ranking[:count]), ASK
        yield plan


class _Half:
    """An array of keys that is drawn when it is read, since a plan holds thousands."""

    dtype = np.dtype(np.int64)

    def __init__(self, seed: int, keys: int) -> None:
        self._seed, self._keys = seed, keys

    def members(self) -> Octets:
        octets = np.frombuffer(np.random.default_rng(self._seed).bytes(self._keys // 8 + 1), "u1")
        return np.unpackbits(octets, count=self._keys)

    def __array__(self, dtype: object = None, copy: object = None) -> Integers:
        return np.flatnonzero(self.members().view(bool))

    def __iter__(self) -> Iterator[int]:
        yield from np.asarray(self).tolist()
