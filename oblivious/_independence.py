"""Whether a factory heeds its seed. Identical copies are one copy, and protect nothing."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from oblivious._queries import queries_of
from oblivious._secret import CopySeed, Keyring, Secret
from oblivious.protocols import Key, LinearState

# Many sketches are exact, and so alike, until they have seen thousands of keys.
_MOST_KEYS = 2**17
_ASKED_KEYS = 16
_KEY_FORMS: tuple[Callable[[int], Key], ...] = (int, str, lambda number: b"%d" % number)


def probe_seeds(count: int) -> list[CopySeed]:
    """Public, so that what a probe finds tells nothing of a real copy."""
    return [
        Keyring.from_secret(Secret.from_seed(b"probe %d" % i)).seeds(1)[0] for i in range(count)
    ]


def copies_are_identical(factory: Callable[[int], Any]) -> bool:
    """False as well if the base takes none of the probe's keys."""
    return _agree(factory, probe_seeds(2), _MOST_KEYS) is True


def seed_repeats(factory: Callable[[int], Any], *, keys: int) -> bool:
    return _agree(factory, probe_seeds(1) * 2, keys) is not False


def observe(estimator: Any, keys: list[Key]) -> list[float]:
    """All that it shows of its state."""
    queries, seen = queries_of(estimator), []
    if queries.whole:
        seen.append(float(estimator.estimate()))
    if queries.point:
        seen += [float(estimator.estimate(key)) for key in keys]
    if isinstance(estimator, LinearState):
        seen += np.ravel(estimator.counters()).tolist()
    return seen


def _agree(factory: Callable[[int], Any], seeds: list[CopySeed], keys: int) -> bool | None:
    verdict = None
    for form in _KEY_FORMS:
        with suppress(Exception):  # The base has rules of its own about keys or weights.
            for length, verdict in _comparisons([factory(seed) for seed in seeds], form, keys):
                if not verdict or length >= keys:
                    return verdict
    return verdict


def _comparisons(
    pair: list[Any], form: Callable[[int], Key], most: int
) -> Iterator[tuple[int, bool]]:
    from oblivious.adapters import Adapter  # That package imports this module.

    start, stop = 0, _ASKED_KEYS
    asked = [form(number) for number in range(_ASKED_KEYS)]
    while start < most:
        keys = list(map(form, range(start, stop)))
        for copy in pair:
            if isinstance(copy, Adapter):  # Its batches are far faster, and can be trusted.
                copy.update_many(keys)
            else:
                for key in keys:
                    copy.update(key, 1)
        first, second = (observe(copy, asked) for copy in pair)
        yield stop, np.array_equal(first, second, equal_nan=True)
        start, stop = stop, 2 * stop
