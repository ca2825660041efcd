"""One suite of checks, which every base should pass."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from oblivious.banks.independence import copies_are_identical, observe, probe_seeds, seed_repeats
from oblivious.banks.making import factory_of, statistic_of, tail_of
from oblivious.banks.native import Claim, Native
from oblivious.protocols import Base, Key, LinearState
from oblivious.statistics import statistic_named, table_named
from proofs.arithmetic import checks
from proofs.arithmetic.tails import log_binomial_tail

Stream = tuple[list[Key], list[int]]

_FALSE_ALARM = 1e-6
_TRIALS = 16
_STREAMS = 4
_TESTED_BETA = 0.05


class NonconformingEstimator(AssertionError):
    """A base failed `check_estimator`."""


class _Skipped(Exception):
    pass


def check_estimator(
    base: Base,
    *,
    statistic: str | None = None,
    alpha: float | None = None,
    beta: float | None = None,
) -> dict[str, str]:
    """Check what the wrappers rely on, and raise `NonconformingEstimator` with all that fails.

    Returns each check's name, with "passed" or why it was skipped. Passing is evidence and not
    proof. A base that is as accurate as claimed fails for that with probability below 1e-6.

    Parameters
    ----------
    base
        A prototype, or a function from a seed to an estimator.
    statistic, alpha, beta
        A claim: each estimate of `"f0"`, `"f2"`, `"l1"` or `"frequency"` is within `1 ± alpha`,
        except with probability `beta`. Built-in and adapted sketches bring their own.

    Examples
    --------
    >>> from oblivious import KMV
    >>> check_estimator(KMV(size=256))["accuracy is as claimed"]
    'passed'
    """
    subject = _Subject(base, statistic, alpha, beta)
    suite = {
        "different seeds differ": subject.differs,
        "the same seed repeats": subject.repeats,
        "a query changes nothing": subject.ignores_queries,
        "batches equal single updates": subject.batches,
        "claimed linearity holds": subject.is_linear,
        "accuracy is as claimed": subject.is_accurate,
    }
    results, failures, cause = {}, [], None
    for name, check in suite.items():
        try:
            problem = check()
        except _Skipped as skipped:
            results[name] = f"skipped: {skipped}"
            continue
        except Exception as error:
            problem, cause = f"it raised {error!r}", error
        results[name] = "passed"
        if problem:
            failures.append(f"{name}: {problem}")
    if failures:
        raise NonconformingEstimator("\n- ".join(["the base fails:", *failures])) from cause
    return results


class _Subject:
    """Each check returns what is wrong, or None."""

    def __init__(
        self, base: Base, statistic: str | None, alpha: float | None, beta: float | None
    ) -> None:
        self._make: Callable[[int], Any] = factory_of(base)
        self._seeds = probe_seeds(_TRIALS)
        self._sample = sample = self._make(self._seeds[0])
        self._statistic, self._claim = _own_claim(sample)
        if statistic is not None:
            self._statistic = statistic if statistic == "frequency" else statistic_named(statistic)
        if alpha is not None:
            chance = _TESTED_BETA if beta is None else checks.fraction("beta", beta)
            self._claim = Claim(checks.fraction("alpha", alpha), chance)
        if (alpha is not None and self._statistic is None) or (alpha is None and beta is not None):
            raise ValueError("a claim needs both statistic and alpha")
        self._deletes = not getattr(sample, "insert_only", False) and self._statistic != "f0"
        self._room = getattr(sample, "weight_limit", None) or 2 ** (
            getattr(sample, "counter_bits", 64) - 1
        )
        self._mixed = self._streams(2000)[-1]
        self._asked = self._mixed[0][:8]

    def differs(self) -> str | None:
        if getattr(self._sample, "exact", False) or self._claim == Claim(0, 0):
            raise _Skipped("it is declared exact")
        if copies_are_identical(self._make):
            return "all copies answer alike. Use oblivious.wrap, or declare it exact"
        return None

    def repeats(self) -> str | None:
        if seed_repeats(self._make, keys=2**14):
            return None
        return "two copies with one seed disagree, so its randomness has another source"

    def ignores_queries(self) -> str | None:
        asked, (keys, weights) = self._make(self._seeds[0]), self._mixed
        for start in range(0, len(keys), 200):
            _feed(asked, (keys[start : start + 200], weights[start : start + 200]))
            observe(asked, self._asked)
        return self._compare(asked, "asking along the way changes later answers")

    def batches(self) -> str | None:
        batched, (keys, weights) = self._make(self._seeds[0]), self._mixed
        if not hasattr(batched, "update_many"):
            raise _Skipped("it has no update_many")
        batched.update_many(keys[:7], weights[:7])
        batched.update_many(keys[7:], weights[7:])
        return self._compare(batched, "update_many and update leave different states")

    def is_linear(self) -> str | None:
        if not isinstance(self._sample, LinearState):
            raise _Skipped("it has no LinearState")
        (keys, weights), half = self._mixed, len(self._mixed[0]) // 2
        first, second = self._make(self._seeds[0]), self._make(self._seeds[0])
        _feed(first, (keys[:half], weights[:half]))
        _feed(second, (keys[half:], weights[half:]))
        counters = np.asarray(first.counters())
        limit = 1 << second.counter_bits - 1
        if counters.dtype.kind not in "iu":
            return f"its counters are {counters.dtype}, not integers"
        if not -limit <= int(counters.min()) <= int(counters.max()) < limit:
            return f"its counters do not fit in {second.counter_bits} signed bits"
        second.add_counters(counters.astype(np.int64).ravel())
        return self._compare(second, "the counters of two halves do not add up to the whole")

    def is_accurate(self) -> str | None:
        claim, statistic = self._claim, self._statistic
        if claim is None or statistic is None:
            raise _Skipped("none is claimed: give statistic and alpha")
        for keys, weights in self._streams(10_000):
            truth = table_named("f0" if statistic == "frequency" else statistic)()
            truth.update_many(keys, weights)
            question = [keys[0]] if statistic == "frequency" else []
            value = truth.frequency(keys[0]) if question else truth.value
            allowed = claim.alpha * (sum(weights) if claim.of_total_weight else value)
            misses = 0
            for seed in self._seeds:
                _feed(copy := self._make(seed), (keys, weights), batched=True)
                misses += not abs(copy.estimate(*question) - value) <= allowed
            chance = log_binomial_tail(_TRIALS, misses, claim.beta)
            if chance < math.log(_FALSE_ALARM / _STREAMS):
                return (
                    f"on {len(keys):,} updates, {misses} of {_TRIALS} copies erred by more than "
                    f"{claim.alpha:.3g}, which should have probability {claim.beta:.2g}"
                )
        return None

    def _compare(self, copy: Any, problem: str) -> str | None:
        _feed(reference := self._make(self._seeds[0]), self._mixed)
        seen = observe(copy, self._asked), observe(reference, self._asked)
        return None if np.array_equal(*seen, equal_nan=True) else problem

    def _streams(self, length: int) -> list[Stream]:
        """One key; a few equal ones; many distinct ones; and a skewed mixture."""
        length = min(length, self._room // 8)
        coins = np.random.default_rng(0)
        skewed = coins.zipf(1.3, length).tolist()
        keys: list[Key] = [f"key {rank}" if rank % 2 else rank for rank in skewed]
        weights = coins.integers(1, 4, length).tolist()
        if self._deletes:  # Of what was inserted, so that no frequency is negative.
            undone = slice(length // 2, None)
            keys, weights = keys + keys[undone], weights + [-w for w in weights[undone]]
        return [
            (["key"], [1]),
            ([*range(10)], [1] * 10),
            ([*range(length)], [1] * length),
            (keys, weights),
        ]


def _feed(estimator: Any, stream: Stream, *, batched: bool = False) -> None:
    if batched and hasattr(estimator, "update_many"):
        estimator.update_many(*stream)
        return
    for key, weight in zip(*stream, strict=True):
        estimator.update(key, weight)


def _own_claim(sample: Any) -> tuple[str | None, Claim | None]:
    tail, statistic = tail_of(sample), statistic_of(sample)
    if isinstance(sample, Native) and (claim := sample._claim()):
        return statistic, claim
    if tail is None:
        return statistic, Claim(0, 0) if getattr(sample, "exact", False) else None
    alpha = next((a for a in _alphas() if tail.failure(a) <= _TESTED_BETA), None)
    return statistic, None if alpha is None else Claim(alpha, tail.failure(alpha))


def _alphas() -> Iterator[float]:
    return (0.99 * 0.9**step for step in reversed(range(60)))
