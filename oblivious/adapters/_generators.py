"""Random generators inside foreign sketches. Copies that draw the same coins err together."""

import pickle
import random
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from oblivious.runtime.secret import as_copy_seed
from oblivious.runtime.size import reachable

_KINDS = random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator


def with_fresh_coins(factory: Callable[[int], Any]) -> Callable[[int], Any] | None:
    """If its sketches hold generators that ignore the seed, a factory that seeds those anew."""
    first, second = (generators_in(factory(seed)) for seed in (1, 2))
    # One that both hold gives each different coins, and may be the program's own.
    unshared = [each for each in first if not any(each is other for other in second)]
    common = frozenset(map(_state, unshared)) & frozenset(map(_state, second))
    return partial(_reseeded, factory, common) if common else None


def generators_in(sketch: object) -> list[Any]:
    held = reachable([sketch], stop=lambda item: isinstance(item, (*_KINDS, np.ndarray)))
    return [x for x in held if isinstance(x, _KINDS) and not isinstance(x, random.SystemRandom)]


def _reseeded(factory: Callable[[int], Any], states: frozenset[bytes], seed: int) -> Any:
    sketch, secret = factory(seed), as_copy_seed(seed).own
    for index, generator in enumerate(generators_in(sketch)):
        if _state(generator) not in states:
            continue
        entropy = secret.child("generator", index).material
        if isinstance(generator, random.Random):
            generator.seed(entropy)
        else:
            bits = _bits_of(generator)
            bits.state = type(bits)(int.from_bytes(entropy)).state
    return sketch


def _state(generator: Any) -> bytes:
    is_pythons = isinstance(generator, random.Random)
    return pickle.dumps(generator.getstate() if is_pythons else _bits_of(generator).state)


def _bits_of(generator: Any) -> Any:
    return getattr(generator, "_bit_generator", generator)
