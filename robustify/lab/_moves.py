"""What an adversary is told, and what it may do."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any, TypeAlias

import numpy as np

from oblivious import Key


class RuleViolation(ValueError):
    """A player broke a rule of the game, which the message names."""


class Request(Enum):
    ASK = "ask"
    CLEAR = "clear"


ASK = Request.ASK
CLEAR = Request.CLEAR


@dataclass(frozen=True, eq=False)
class Updates:
    """Many updates in one move: the arguments of `update_many`."""

    keys: Iterable[Any]
    weights: Iterable[Any] | None = None


@dataclass(frozen=True)
class AskAbout:
    """A query for one key's frequency, in `PointGame`."""

    key: Key


Move: TypeAlias = tuple[Key, int] | Request | Updates | AskAbout


@dataclass(frozen=True, eq=False)
class Watched:
    """A plan that is dropped after the first answer for which `until` is true."""

    moves: Iterable[Move]
    until: Callable[[float | None], object]


@dataclass(frozen=True, kw_only=True)
class Briefing:
    """The rules, and coins of the adversary's own."""

    coins: np.random.Generator
    queries: int
    alpha: float
    statistic: str
    insert_only: bool
    interruptions: int | None
    """None for no limit."""


Answers: TypeAlias = list[float | None]
Plans: TypeAlias = Generator[Iterable[Move] | Watched, Answers, None]
Adversary: TypeAlias = Callable[[Briefing], Plans]
"""A generator function. It yields a plan, and is sent that plan's answers, None for a refusal."""
