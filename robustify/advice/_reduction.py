"""From an algorithm that takes advice to an oblivious one that takes none."""

import copy
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from oblivious import Estimator, Key
from oblivious.keys.batch import Batch
from oblivious.runtime.journal import Journal, unrepeatable
from robustify.advice._outbox import NoSource
from robustify.advice._source import AdviceSource


class ObliviousFromAdvice:
    """Runs an advice algorithm on a fixed stream with no source at all.

    Each query goes to a throwaway duplicate, for which it is the first, and with `eta` above 1
    the first query gets no advice. So the advice model is no easier than the oblivious one: this
    is Remark 1.6 of Shechner, Sadigurschi and Stemmer, "Relaxed Models for Adversarial
    Streaming". The result is *not* robust, and a query costs a copy of the whole state.

    Parameters
    ----------
    build
        Makes the algorithm, given the source that it is to use.

    Examples
    --------
    >>> from oblivious import AMS
    >>> from robustify import RobustAdvice
    >>> f2 = ObliviousFromAdvice(
    ...     lambda source: RobustAdvice(AMS(width=256), copies=101, alpha=0.2, eta=2, advice=source)
    ... )
    >>> f2.update("a")
    >>> f2.estimate()
    1.0
    """

    def __init__(self, build: Callable[[AdviceSource], Estimator]) -> None:
        self._algorithm = build(NoSource())
        self._journal = Journal()
        if getattr(self._algorithm, "eta", None) == 1:
            raise ValueError("eta must be above 1: at eta=1 even the first query takes advice")

    def update(self, key: Key, weight: int = 1) -> None:
        self._journal.finish()
        self._algorithm.update(key, weight)

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        self._journal.finish()
        if hasattr(self._algorithm, "update_many"):
            self._algorithm.update_many(keys, weights)
            return
        with Batch(keys, weights) as batch:
            self._journal.run([unrepeatable(partial(self._update_each, batch))])

    def estimate(self) -> float:
        self._journal.finish()
        return copy.deepcopy(self._algorithm).estimate()

    def _update_each(self, batch: Batch) -> None:
        for key, weight in batch.updates():
            self._algorithm.update(key, weight)
