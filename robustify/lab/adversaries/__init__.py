"""Adversaries that really win. Each uses all the queries that its `Briefing` allows."""

from robustify.lab.adversaries._bisection import Bisection, LopsidedBisection
from robustify.lab.adversaries._compound import Compound
from robustify.lab.adversaries._force_flips import ForceFlips
from robustify.lab.adversaries._greedy import Greedy
from robustify.lab.adversaries._insert_again import InsertAgain
from robustify.lab.adversaries._probe_and_commit import ProbeAndCommit
from robustify.lab.adversaries._random_subsets import RandomSubsets

__all__ = [
    "Bisection",
    "Compound",
    "ForceFlips",
    "Greedy",
    "InsertAgain",
    "LopsidedBisection",
    "ProbeAndCommit",
    "RandomSubsets",
]
