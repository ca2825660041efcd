"""Games between an estimator and an adversary, all simulated on objects in this process."""

from robustify.lab._advice_game import AdviceGame
from robustify.lab._audit import Audit, Finding, audit
from robustify.lab._games import InterruptionGame, PlainGame
from robustify.lab._importance_game import ImportanceBriefing, ImportanceGame
from robustify.lab._moves import (
    ASK,
    CLEAR,
    Adversary,
    Briefing,
    Plans,
    RuleViolation,
    Updates,
    Watched,
)
from robustify.lab._sampling_games import (
    AdaptiveGame,
    ContinuousAdaptiveGame,
    SamplingBriefing,
    SamplingTranscript,
)
from robustify.lab._transcript import Transcript
from robustify.lab.adversaries import (
    Bisection,
    Compound,
    ForceFlips,
    Greedy,
    InsertAgain,
    LopsidedBisection,
    ProbeAndCommit,
    RandomSubsets,
)

__all__ = [
    "ASK",
    "CLEAR",
    "AdaptiveGame",
    "Adversary",
    "AdviceGame",
    "Audit",
    "Bisection",
    "Briefing",
    "Compound",
    "ContinuousAdaptiveGame",
    "Finding",
    "ForceFlips",
    "Greedy",
    "ImportanceBriefing",
    "ImportanceGame",
    "InsertAgain",
    "InterruptionGame",
    "LopsidedBisection",
    "PlainGame",
    "Plans",
    "ProbeAndCommit",
    "RandomSubsets",
    "RuleViolation",
    "SamplingBriefing",
    "SamplingTranscript",
    "Transcript",
    "Updates",
    "Watched",
    "audit",
]
