"""What every wrapper does around its release rule."""

import copy
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Generic, Self, TypeVar

from oblivious import Base, Key
from oblivious._bank import Bank, Intake, recipe_of, statistic_of, tail_of
from oblivious._design import Tail
from oblivious._guard import ChangeGuard
from oblivious._ingest.batch import Batch
from oblivious._ingest.scalars import canonical_key
from oblivious._jit import Floats
from oblivious._secret import CopySeed, Keyring, Secret, Seed
from proofs import _checks
from robustify import _forks
from robustify._certifier import Certifier
from robustify.budget import Allowance, Budget
from robustify.errors import BudgetExhausted, OutOfBounds
from robustify.guarantee import Guarantee

_LEAST_ALPHA = 1e-15
_FORKED = (
    "this is a forked copy, which shares its keys and its budget with the parent's: build or load "
    "the wrapper after the fork"
)

_Copies = TypeVar("_Copies", bound=Intake)


class Wrapper(ABC, Generic[_Copies]):
    """A lock and a query budget. A subclass adds the copies, the release rule and its proof."""

    _bank: _Copies
    _passes_points = False

    def __init__(
        self,
        base: Base | None,
        alpha: float,
        beta: float,
        max_queries: int | None,
        distinct_keys: int | None,
        seed: Seed,
        *,
        tail: Tail | None = None,
    ) -> None:
        """With no `base`, the subclass gives the `tail` and sets `_statistic`."""
        self._statistic = statistic_of(base)
        self._recipe = None if base is None else recipe_of(base)
        self._alpha = _checks.fraction("alpha", alpha)
        if self._alpha < _LEAST_ALPHA:
            raise ValueError(f"alpha must be at least {_LEAST_ALPHA:g}, as answers are floats")
        self._certifier = Certifier(
            tail if base is None else tail_of(base),
            alpha=self._alpha,
            beta=_checks.fraction("beta", beta),
            distinct_keys=distinct_keys,
        )
        self._distinct_keys = None if distinct_keys is None else int(distinct_keys)
        self._max_queries = (
            None if max_queries is None else _checks.count("max_queries", max_queries)
        )
        self._secret = Secret.from_seed(seed)
        self._keyring = Keyring.from_secret(self._secret)
        self._queries = 0
        self._windows = 1
        self._answers: dict[Key | None, float] | None = None  # They stand until the next update.
        self._spent: str | None = None  # What ran out, once something has.
        self._forked = False
        self._lock = threading.RLock()
        _forks.register(self)

    @property
    def alpha(self) -> float:
        return self._alpha

    @property
    def copies(self) -> int:
        return self._bank.copies

    @property
    def nbytes(self) -> int:
        """Keys, buffers and every copy."""
        with self._lock:
            return self._bank.nbytes

    @property
    def insert_only(self) -> bool:
        """Whether deletions are refused."""
        try:
            self._bank.admit(0, deletes=True)
        except ValueError:
            return True
        return False

    @property
    def budget(self) -> Budget:
        with self._lock:
            queries = Allowance(self._queries, self._max_queries)
            return Budget(self._spent is not None, queries, **self._allowances())

    @property
    def guarantee(self) -> Guarantee:
        """What is proved of this configuration. With no `max_queries`, of the queries so far."""
        if self._forked:
            return self._certifier.unproved(_FORKED, [])
        queries = self._max_queries or self._queries_so_far()
        if self._max_queries is None:
            return self._certify(queries, f"only the first {queries:,} answer(s) are counted")
        limit = "is at most one query" if queries == 1 else f"are at most {queries:,} queries"
        return self._certify(queries, f"there {limit}")

    def update(self, key: Key, weight: int = 1) -> None:
        """Add `weight` to the frequency of `key`. A negative weight deletes."""
        # Half the cost of `with`. Ctrl-C can strike just after `acquire`, so that is inside the
        # `try`; and if it strikes before, an RLock will not release another thread's hold.
        lock, push = self._lock, self._bank.push
        try:
            lock.acquire()
            if not push(key, weight):
                self._bank.update(key, weight)
            self._answers = None
        except KeyboardInterrupt:  # The update may have gone in.
            self._answers = None
            raise
        finally:
            lock.release()

    def update_many(self, keys: Iterable[Any], weights: Iterable[Any] | None = None) -> None:
        """Apply all of these updates or, if one is refused, none."""
        with Batch(keys, weights) as batch, self._lock:
            self._bank.admit(batch.total_weight, deletes=batch.has_deletion)
            try:
                self._apply(batch)
                self._answers = None
            except KeyboardInterrupt:
                self._answers = None
                raise

    def estimate(self, key: Key | None = None) -> float:
        """An answer within `1 ± alpha` of the truth, or `BudgetExhausted`.

        With a `key` it is a point query, for a base that takes those. Asking the same again
        before the next update repeats the answer, and spends nothing.
        """
        if key is not None:
            key = canonical_key(key)
        with self._lock:
            answers, bank = self._answers or {}, self._bank
            answer = answers.get(key)
            if answer is None or bank.guard.unfinished:
                if key is not None or not bank.queries.whole:
                    self._check_question(key)
                if self._spent is not None:
                    raise BudgetExhausted(self._spent)
                answer = answers[key] = self._release(key)
                self._answers = answers
                self._queries += 1
                if self._queries == self._max_queries:
                    self._spent = (
                        f"all {self._queries:,} queries are spent: "
                        "build the wrapper with a larger max_queries"
                    )
        if not math.isfinite(answer):
            raise self._out_of_bounds()
        return answer

    def clear(self) -> None:
        """Start a new window: forget the stream, and keep the keys. What is spent stays spent."""
        with self._lock, self._bank.guard:
            self._answers = None
            self._windows += 1
            self._clear()

    @abstractmethod
    def _release(self, key: Key | None) -> float:
        """The next answer. Sets `_spent` if it is the last that can be given."""

    @abstractmethod
    def _certify(self, queries: int, coverage: str) -> Guarantee:
        """For so many queries. `coverage` is the assumption that says so."""

    def _check_question(self, key: Key | None) -> None:
        if key is not None and not self._passes_points:
            raise TypeError(
                f"{type(self).__name__} follows one value, so it takes no point query: use "
                "RobustInterruptions, RobustMedian, RobustAdvice, OneCopyPerQuery or PlainSketch"
            )
        queries = self._bank.queries
        if not (queries.whole if key is None else queries.point):
            raise queries.refusal()

    def _seeds(self) -> Sequence[CopySeed]:
        """Of the copies that the bank has now."""
        return self._keyring.seeds(self._bank.copies)

    def _after_fork(self, *, whole: bool) -> None:
        self._forked = True
        if not whole:
            self._lock = threading.RLock()
            self._bank.guard = ChangeGuard()
            self._bank.guard.unfinished = True

    def _clear(self) -> None:
        self._bank.clear()

    def _queries_so_far(self) -> int:
        return max(self._queries, 1)

    def _apply(self, batch: Batch) -> None:
        self._bank.apply(batch)

    def _allowances(self) -> dict[str, Allowance]:
        return {}

    def _out_of_bounds(self) -> OutOfBounds:
        return OutOfBounds("the base's estimate is not a finite number")

    def __getstate__(self) -> dict[str, Any]:
        # A copy, since pickle reads the state after this returns, when another thread may write.
        return self._copied_state({})

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(self._copied_state(memo))
        return twin

    def _copied_state(self, memo: dict[int, Any]) -> dict[str, Any]:
        with self._lock:
            state = {name: value for name, value in vars(self).items() if name != "_lock"}
            return copy.deepcopy(state, memo)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())
        _forks.register(self)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.copies:,} copies, alpha={self._alpha:g}, "
            f"{self._queries:,} queries answered>"
        )


def read(bank: Bank, start: int, stop: int, key: Key | None) -> Floats:
    return bank.estimates(start, stop) if key is None else bank.point_estimates(start, stop, key)
