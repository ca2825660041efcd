"""No protection, for a stream that needs none."""

from oblivious import Base, Key
from oblivious.banks.bank import Bank
from oblivious.runtime.journal import Step
from oblivious.runtime.secret import Seed
from robustify.core.wrapper import Wrapper, read
from robustify.guarantee import Guarantee

__all__ = ["PlainSketch"]


class PlainSketch(Wrapper[Bank]):
    """One copy, with a wrapper's lock, budget and `guarantee`. It is *not* robust.

    It is the right choice when no update and no query, in its time or its key, depends on
    answers. The parameters are those of `OneCopyPerQuery`, and `max_queries` may be None.

    Examples
    --------
    >>> from oblivious import AMS
    >>> f2 = PlainSketch(AMS(width=1024, rows=9), alpha=0.2, max_queries=100)
    >>> f2.guarantee.certified, f2.guarantee.assumptions[0]
    (True, 'no update and no query, in its time or its key, depends on any answer')
    """

    _passes_points = True

    def __init__(
        self,
        base: Base,
        *,
        alpha: float,
        max_queries: int | None = None,
        beta: float = 0.01,
        distinct_keys: int | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(base, alpha, beta, max_queries, distinct_keys, seed)
        self._bank = self._make_copies(base, self._keyring.seeds(1))

    def _release(self, key: Key | None, changes: list[Step]) -> float:
        return float(read(self._bank, 0, 1, key)[0])

    def _certify(self, queries: int, coverage: str) -> Guarantee:
        fixed = "no update and no query, in its time or its key, depends on any answer"
        return self._certifier.by_single_copies(queries, [fixed, coverage])
