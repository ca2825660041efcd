"""One line of a plan, which can build what it describes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from oblivious import Design
from oblivious.runtime.memory import require_memory
from oblivious.runtime.secret import Seed
from robustify.advice import AdviceSource, SQLiteLog
from robustify.core.methods import method_named
from robustify.core.wrapper import Wrapper


@dataclass(frozen=True, kw_only=True)
class PlanRow:
    """The smallest certified configuration that the planner found for one method."""

    method: str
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
    def design(self) -> Design | None:
        """The shape of the base."""
        return self._design

    @property
    def base(self) -> str | None:
        """The call that makes the prototype. Exact counting has none."""
        return None if self.design is None else str(self.design)

    def build(
        self, *, seed: Seed = None, advice: AdviceSource | None = None, start_exact: bool = True
    ) -> Wrapper:
        """The wrapper, or `MemoryError` before anything is allocated.

        Only the advice method takes `advice`. By default its log is a temporary file.

        With `start_exact` it counts exactly, and spends nothing, until the table would be larger
        than `nbytes`. For the moment of that handover it needs twice as much.
        """
        kind: Any = method_named(self.method)
        if advice is not None and not kind.takes_advice:
            raise TypeError(f"only the advice method takes an advice source, not {self.method}")
        require_memory(self.nbytes, f"the {self.method} method", self._cheaper)
        arguments = [] if self.design is None else [self.design.prototype()]
        options = {**self.options, "seed": seed}
        if arguments and start_exact:
            options["start_exact"] = True
        if kind.takes_advice:
            options["advice"] = SQLiteLog("") if advice is None else advice
        wrapper: Wrapper = kind(*arguments, **options)
        return wrapper

    def __str__(self) -> str:
        """The call that `build` makes."""
        arguments = [f"{name}={value!r}" for name, value in self.options.items()]
        if (kind := method_named(self.method)).takes_advice:
            arguments.append("advice=...")
        if self.base is not None:
            arguments = [self.base, *arguments, "start_exact=True"]
        return f"{kind.__name__}({', '.join(arguments)})"
