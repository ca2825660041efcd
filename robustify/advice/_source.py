"""What RobustAdvice asks of the party that holds the whole stream."""

from collections.abc import Collection
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from oblivious import Base, Key
from robustify.advice._predicate import Predicate


@runtime_checkable
class AdviceSource(Protocol):
    """Keeps one wrapper's stream, and answers predicates on it. It must be trusted.

    A method that fails should raise. The wrapper then changes nothing, and its caller may retry.
    To be given to `load`, it needs one more: `resume(base, length)`, in place of `attach`, which
    should raise unless the source holds at least so many updates of that wrapper's stream.
    """

    def attach(self, base: Base, /) -> None:
        """Called once, first. Raise if this source already has a stream."""

    def append(self, position: int, keys: Collection[Key], weights: NDArray[np.int64], /) -> None:
        """Keep the first `position` updates, drop any others, and add these.

        There are others only after a call that stored its updates, in a batch that then failed.
        """

    def advise(self, predicate: Predicate, /) -> int:
        """The bits asked for, the first of them lowest. `PredicateEvaluator` computes them."""
