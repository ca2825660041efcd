"""What the planner was asked, checked."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from oblivious import Design
from oblivious.statistics import sketch_named
from proofs import one_copy, switching
from proofs.arithmetic import checks
from robustify.core.certifier import Certifier, one_fingerprint_suffices

_MOST = 10**18


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `plan`, checked, and the kind of base that they call for."""

    statistic: str
    alpha: float
    beta: float
    queries: int
    interruptions: int | None
    flips: int | None
    insert_only: bool
    eta: int | None
    distinct_keys: int | None
    flip_factor: float | None
    bits_per_advice: int | None
    counter_bits: int

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "statistic": sketch_named(self.statistic).planned_as,
            "alpha": checks.fraction("alpha", self.alpha),
            "beta": checks.fraction("beta", self.beta),
            "queries": checks.count("queries", self.queries, most=_MOST),
            "counter_bits": checks.count("counter_bits", self.counter_bits, least=2, most=64),
        }
        optional = {
            "interruptions": 0,
            "flips": 0,
            "eta": 1,
            "distinct_keys": 1,
            "bits_per_advice": 1,
        }
        for name, least in optional.items():
            if (value := getattr(self, name)) is not None:
                checked[name] = checks.count(name, value, least=least, most=_MOST)
        vars(self).update(checked)
        vars(self).update(insert_only=self.insert_only or self.design.insert_only)
        if self.flip_factor is not None:
            switching.thresholds(alpha=self.alpha, flip_factor=self.flip_factor)
        if self.bits_per_advice is not None and self.eta is None:
            raise ValueError("bits_per_advice needs eta, the number of queries between two advices")

    @cached_property
    def design(self) -> Design:
        """The kind of base, at no size in particular."""
        sharing = one_fingerprint_suffices(self.beta, self.distinct_keys)
        design: Design = sketch_named(self.statistic).design_type.for_stream(
            counter_bits=self.counter_bits, share_fingerprint=sharing
        )
        return design

    def plain_design(self) -> Design:
        """The least base that gives every answer on a fixed stream. ValueError if there is none."""
        failure = one_copy.copy_failure(queries=self.queries, beta=self.certifier.spare())
        accuracy = one_copy.accuracy(alpha=self.alpha)
        shapes = (
            self.design.sized(accuracy, failure),
            *self.design.shapes(accuracy, math.log(failure)),
        )
        return min(shapes, key=lambda shape: shape.nbytes(1))

    @cached_property
    def certifier(self) -> Certifier:
        return Certifier(
            self.design, alpha=self.alpha, beta=self.beta, distinct_keys=self.distinct_keys
        )

    @property
    def usual_options(self) -> dict[str, Any]:
        """The arguments that every wrapper takes."""
        options = {"alpha": self.alpha, "beta": self.beta, "max_queries": self.queries}
        if self.distinct_keys is not None:
            options["distinct_keys"] = self.distinct_keys
        return options
