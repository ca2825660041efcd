"""What a release rule may read and change while it answers."""

from collections.abc import Callable
from functools import partial
from typing import Any

from oblivious import Bank, Key
from oblivious.runtime.jit import Floats
from oblivious.runtime.journal import Step, Steps
from robustify.core.coins import Coins


class Query:
    """The argument of `Wrapper.release`.

    A rule changes nothing itself. What it asks for here happens all at once, and before the answer
    is shown, so that an interruption can neither give an answer for free nor spend half of one.
    """

    key: Key | None
    """The key of a point query."""
    estimates: Callable[[int, int], Floats]
    """`estimates(start, stop)` has one for each of those copies. It is NaN for one that failed."""

    def __init__(self, bank: Any, coins: Coins) -> None:
        self.number = -1
        """The queries that were answered before this one."""
        self._bank: Bank = bank
        self._coins = coins
        self._coins_at = -2, 0  # The last query that took coins, and the draws before it.
        self._changes: list[Step] = []
        self._attributes: dict[str, object] = {}
        self._ask(None)

    @property
    def coins(self) -> Coins:
        """A secret `random.Random`. Fetch it once a query: it rewinds to that query's start."""
        if self._coins_at[0] != self.number:
            self._coins_at = self.number, self._coins.draws
        self._coins.draws = self._coins_at[1]  # A query that was cut short has shown nothing.
        return self._coins

    def set(self, **attributes: object) -> None:
        """Set these attributes of the wrapper."""
        self._attributes.update(attributes)

    def retire(self, copies: int) -> None:
        """The first so many copies will never be read again, and need no more updates."""
        self._changes.append(partial(self._bank.retire, copies))

    def exhaust(self, message: str) -> None:
        """This answer is the last. Later queries raise `BudgetExhausted` with the message."""
        self.set(_spent=message)

    def _then(self, steps: Steps) -> None:
        self._changes += steps

    def _ask(self, key: Key | None) -> None:
        bank = self._bank
        read = bank.estimates if key is None else partial(bank.point_estimates, key=key)
        self.estimates, self.key = read, key
