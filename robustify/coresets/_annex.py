"""What merges have brought to a coreset."""

import copy
from dataclasses import dataclass
from typing import Self

from oblivious.runtime.records import Record, gather, public
from proofs.arithmetic.tails import sum_up
from robustify.coresets._problem import Held, Problem
from robustify.coresets._stores import Pile
from robustify.guarantee import Guarantee

_CHOICE = "which coresets are merged does not depend on what they hold"


@dataclass(frozen=True, eq=False)
class Annex:
    """Its items have no say in later chances, so each part's proof stands as it is."""

    pile: Pile
    beta: float = 0.0
    reason: str | None = None
    assumptions: tuple[str, ...] = ()
    neglected: float = 0.0

    def with_part(self, part: Held, guarantee: Guarantee, neglected: float) -> "Annex":
        pile = copy.copy(self.pile)
        if len(part.weights):
            pile.add(part)
        whole = self.added_to(guarantee)
        neglected = max(self.neglected, neglected)
        return Annex(pile, whole.beta, whole.reason, whole.assumptions, neglected)

    def added_to(self, own: Guarantee) -> Guarantee:
        beta = min(sum_up(own.beta, self.beta), 1.0) if self.beta else own.beta
        reason = own.reason or self.reason
        if reason is None and beta == 1:
            reason = "the betas of the merged coresets add up to 1: give each a smaller one"
        assumptions = (*own.assumptions, *self.assumptions, *[_CHOICE] * (beta > 0))
        return Guarantee(reason is None, own.alpha, beta, tuple(dict.fromkeys(assumptions)), reason)

    def to_record(self) -> Record:
        rest = {"pile": self.pile.to_record(), "assumptions": list(self.assumptions)}
        return gather(self, public("beta reason neglected")) | rest

    @classmethod
    def from_record(cls, problem: Problem, record: Record) -> Self:
        pile = Pile(problem)
        pile.fill(record["pile"])
        fields: Record = {"pile": pile, "assumptions": tuple(record["assumptions"])}
        return cls(**record | fields)
