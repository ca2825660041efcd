"""One line of a plan, which can build what it describes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from oblivious.banks.design import Design
from oblivious.runtime.memory import require_memory
from oblivious.runtime.secret import Seed
from robustify.advice import AdviceSource, RobustAdvice, SQLiteLog
from robustify.core.wrapper import Wrapper
from robustify.exact import ExactCounting
from robustify.interruptions import RobustInterruptions
from robustify.keyed import KeyedDistinct
from robustify.median import RobustMedian
from robustify.one_copy import OneCopyPerQuery
from robustify.plain import PlainSketch
from robustify.sparse_vector import SparseVectorMedian
from robustify.switching import SketchSwitching

WRAPPERS: dict[str, Callable[..., Wrapper[Any]]] = {
    "plain": PlainSketch,
    "keyed": KeyedDistinct,
    "one-copy": OneCopyPerQuery,
    "interruptions": RobustInterruptions,
    "switching": SketchSwitching,
    "median": RobustMedian,
    "sparse-vector": SparseVectorMedian,
    "advice": RobustAdvice,
    "exact": ExactCounting,
}


@dataclass(frozen=True, kw_only=True)
class PlanRow:
    """The smallest certified configuration that the planner found for one method."""

    method: str
    """plain, keyed, one-copy, interruptions, switching, median, sparse-vector, advice, exact."""
    copies: int
    nbytes: int
    overhead: float
    """`nbytes`, over that of a sketch that gives as many answers on a fixed stream."""
    update_cost: int
    """The counters that one update touches."""
    options: Mapping[str, Any]
    """The wrapper's keyword arguments."""
    smaller_below: int | None = None
    """For exact counting: with fewer distinct keys than this, it is smaller than every sketch."""
    _design: Design | None = field(repr=False)
    _cheaper: Callable[[], str] = field(repr=False, compare=False)

    @property
    def base(self) -> str | None:
        """The call that makes the prototype. Exact counting has none."""
        return None if self._design is None else str(self._design)

    def build(self, *, seed: Seed = None, advice: AdviceSource | None = None) -> Wrapper[Any]:
        """The wrapper, or `MemoryError` before anything is allocated.

        Only the advice method takes `advice`. By default its log is a temporary file.
        """
        if advice is not None and self.method != "advice":
            raise TypeError(f"only the advice method takes an advice source, not {self.method}")
        require_memory(self.nbytes, f"the {self.method} method", self._cheaper)
        arguments = [] if self._design is None else [self._design.prototype()]
        options = {**self.options, "seed": seed}
        if self.method == "advice":
            options["advice"] = SQLiteLog("") if advice is None else advice
        return WRAPPERS[self.method](*arguments, **options)

    def __str__(self) -> str:
        """The call that `build` makes."""
        arguments = [f"{name}={value!r}" for name, value in self.options.items()]
        if self.method == "advice":
            arguments.append("advice=...")
        if self.base is not None:
            arguments.insert(0, self.base)
        return f"{WRAPPERS[self.method].__name__}({', '.join(arguments)})"
