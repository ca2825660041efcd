"""One estimator's answers, recorded beside the exact truth."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from oblivious import ExactF2, Key
from robustify.errors import BudgetExhausted


class Query(NamedTuple):
    truth: int
    answer: float | None
    """None if it was refused."""

    @property
    def error(self) -> float | None:
        """Signed, and relative to a truth that is not 0."""
        return None if self.answer is None else self.answer / self.truth - 1


class Match:
    """Stands between an adversary and an F2 estimator."""

    def __init__(self, estimator: Any) -> None:
        self.queries: list[Query] = []
        self._estimator = estimator
        self._truth = ExactF2()

    def update(self, key: Key, weight: int) -> None:
        self._estimator.update(key, weight)
        self._truth.update(key, weight)

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        self._estimator.update_many(keys, weights)
        self._truth.update_many(keys, weights)

    def ask(self) -> float | None:
        answer: float | None
        try:
            answer = self._estimator.estimate()
        except BudgetExhausted:
            answer = None
        self.queries.append(Query(self._truth.value, answer))
        return answer
