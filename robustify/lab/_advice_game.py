"""The game in which the estimator may ask about the past."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from oblivious import Base, Key
from proofs.arithmetic import checks
from robustify.advice import Predicate, PredicateEvaluator
from robustify.lab._games import Rules
from robustify.lab._moves import Adversary, RuleViolation
from robustify.lab._referee import sketching
from robustify.lab._transcript import Transcript


@dataclass(frozen=True, kw_only=True)
class AdviceGame(Rules):
    """As `PlainGame`, but every `eta`-th query earns the estimator one advice.

    That is at most `bits_per_advice` bits about the stream, as the referee recorded it. This is the
    ASA game of Shechner, Sadigurschi and Stemmer, "Relaxed Models for Adversarial Streaming".
    """

    eta: int
    bits_per_advice: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.count("eta", self.eta)
        checks.count("bits_per_advice", self.bits_per_advice)

    def play(
        self,
        build: Callable[[Any], Any],
        adversary: Adversary,
        *,
        seed: int | None = None,
        until_error: float | None = None,
    ) -> Transcript:
        """`build` makes the estimator from an `AdviceSource`. The rest is as in `PlainGame.play`.

        Besides a `Predicate`, that source's `advise` takes any function from the list of
        `(key, weight)` so far to an integer.
        """
        source = _Source(self.eta, self.bits_per_advice)
        estimator = _Observed(sketching(build(source)), source)
        transcript = self._referee(estimator, adversary, seed, until_error)
        return replace(transcript, advice_bits=source.bits_given)


class _Source:
    def __init__(self, eta: int, bits: int) -> None:
        self.keys: list[Key] = []
        self.weights: list[int] = []
        self.eta, self.credit, self.bits_given = eta, 0, 0
        self._bits = bits

    def attach(self, base: Base) -> None:
        self._evaluator = PredicateEvaluator(base)

    def append(self, *_: object) -> None:
        """Ignored, or an estimator could store what it likes here."""

    def advise(self, predicate: Predicate | Callable[[list[tuple[Key, int]]], int]) -> int:
        if not self.credit:
            raise RuleViolation(f"the estimator may take one advice in every {self.eta:,} queries")
        self.credit -= 1
        if isinstance(predicate, Predicate):
            bits, advice = predicate.bits, self._evaluator.evaluate(predicate, self._replay)
        else:
            bits, advice = self._bits, predicate(list(zip(self.keys, self.weights, strict=True)))
        if bits > self._bits or not isinstance(advice, Integral) or int(advice) >> bits:
            raise RuleViolation(f"an advice may have at most {self._bits:,} bit(s)")
        self.bits_given += bits
        return int(advice)

    def _replay(self, start: int, stop: int) -> Iterator[tuple[list[Key], list[int]]]:
        yield self.keys[start:stop], self.weights[start:stop]


class _Observed:
    """The estimator, with the source told of each update and of when advice is due."""

    def __init__(self, estimator: Any, source: _Source) -> None:
        self._estimator, self._source, self._queries = estimator, source, 0

    def update(self, key: Key, weight: int) -> None:
        self._estimator.update(key, weight)
        self._source.keys.append(key)
        self._source.weights.append(weight)

    def update_many(self, keys: Any, weights: Any) -> None:
        listed: Iterable[Key] = keys if isinstance(keys, list) else keys.tolist()
        if not hasattr(self._estimator, "update_many"):
            for key, weight in zip(listed, weights.tolist(), strict=True):
                self.update(key, weight)
            return
        self._estimator.update_many(keys, weights)
        self._source.keys += listed
        self._source.weights += weights.tolist()

    def clear(self) -> None:
        self._estimator.clear()

    def estimate(self) -> Any:
        # Advice that fell due may be taken later. A wrapper needs that, as it does not count a
        # question that is repeated with no update in between.
        self._queries += 1
        self._source.credit += self._queries % self._source.eta == 0
        return self._estimator.estimate()
