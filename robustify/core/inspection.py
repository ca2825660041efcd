"""What the library's tools need to know of a wrapper, and its users do not."""

from typing import NamedTuple

from robustify.core.wrapper import Wrapper


class Facts(NamedTuple):
    statistic: str | None
    answers_whole_stream: bool
    key_kinds: set[int]
    """The census's own set."""
    unstated_key_limit: int | None
    """The distinct keys that its certificate assumes, unless the user has named a number."""


def facts_of(wrapper: Wrapper) -> Facts:
    with wrapper._lock:
        bank = wrapper._bank
        limit = None if wrapper._distinct_keys else wrapper._certifier.key_limit
        return Facts(wrapper._statistic, bank.queries.whole, bank.census().kinds, limit)


def hand_over(wrapper: Wrapper) -> None:
    """If it is still counting exactly, make it use its copies from now on."""
    with wrapper._lock:
        wrapper._settle(hand_over=True)
