"""Games between an estimator and an adversary, all simulated on objects in this process."""

from robustify.lab._advice_game import AdviceGame
from robustify.lab._audit import Audit, Finding, audit
from robustify.lab._games import InterruptionGame, PlainGame
from robustify.lab._moves import ASK, CLEAR, Adversary, Briefing, RuleViolation, Updates, Watched
from robustify.lab._transcript import Transcript
from robustify.lab.adversaries import (
    ForceFlips,
    Greedy,
    InsertAgain,
    ProbeAndCommit,
    RandomSubsets,
)

__all__ = [
    "ASK",
    "CLEAR",
    "Adversary",
    "AdviceGame",
    "Audit",
    "Briefing",
    "Finding",
    "ForceFlips",
    "Greedy",
    "InsertAgain",
    "InterruptionGame",
    "PlainGame",
    "ProbeAndCommit",
    "RandomSubsets",
    "RuleViolation",
    "Transcript",
    "Updates",
    "Watched",
    "audit",
]
