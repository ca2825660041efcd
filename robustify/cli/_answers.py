"""Asking for answers, and printing them."""

import json
import time
from collections.abc import Callable
from typing import Any

from robustify.cli._progress import Progress, Stream
from robustify.cli._terminal import explain, warn
from robustify.core.inspection import facts_of
from robustify.errors import BudgetExhausted, OutOfBounds
from robustify.io.output import for_terminal

_WIDTHS = {"group": 20, "updates": 13, "error": 8}


class Answers:
    """An answer is printed only after `save`, which puts its rows and its cost on the disk."""

    def __init__(self, progress: Progress, save: Callable[[], None], *, as_json: bool) -> None:
        self._progress, self._save, self._as_json = progress, save, as_json
        self._reported: dict[str | None, int] = {}
        self._unchecked: dict[str | None, Stream] = {}
        self._withdrawn: set[str | None] = set()
        self._certified: bool | None = None
        self._next_check = 0.0

    def report(self) -> None:
        """For each stream that has rows since its last answer, or has had no answer."""
        due = [x for x in self._progress.streams if self._reported.get(x[0]) != x[1].updates]
        if not due and self._certified is not None:
            return
        answers, refusal = [], None
        for name, stream in due:
            try:
                answers.append(_answer(name, stream))
            except (BudgetExhausted, OutOfBounds) as error:
                refusal = error if name is None else type(error)(f"group {name!r}: {error}")
        self._save()
        if self._certified is None:  # Not earlier, so that a mistake is still one line.
            self._explain()
        self._unchecked.update(due)
        if not refusal and time.monotonic() >= self._next_check:
            self._warn_if_withdrawn()
        for fields in answers:
            self._print(fields)
            self._reported[fields.get("group")] = fields["updates"]
        if refusal:
            raise refusal

    def conclude(self) -> None:
        self._warn_if_withdrawn()
        progress = self._progress
        longest = max((stream.updates for _, stream in progress.streams), default=0)
        if (most := facts_of(progress.whole.wrapper).unstated_key_limit) and longest > most:
            warn(f"if these rows hold more than {most:,} distinct keys, give --distinct-keys")
        if not progress.whole.updates:
            warn("there were no rows")

    def _explain(self) -> None:
        progress, scope = self._progress, []
        if progress.settings.get("by") is not None:
            scope.append(
                "this holds for each group alone, with its own secret and budgets: the chance "
                "that any of n groups fails is at most n times beta"
            )
        explain(progress.title, guarantee := progress.whole.wrapper.guarantee, scope)
        self._certified = guarantee.certified

    def _warn_if_withdrawn(self) -> None:
        """Not at every answer, since a guarantee can take longer than one."""
        for name, stream in self._unchecked.items() if self._certified else ():
            if name not in self._withdrawn and not (now := stream.wrapper.guarantee).certified:
                self._withdrawn.add(name)
                warn(str(now) if name is None else f"group {name!r}: {now}")
        self._unchecked.clear()
        self._next_check = time.monotonic() + 1

    def _print(self, fields: dict[str, Any]) -> None:
        if self._as_json:
            print(json.dumps(fields), flush=True)
            return
        cells = {"group": for_terminal(fields["group"]) or '""'} if "group" in fields else {}
        cells |= {"updates": f"{fields['updates']:,}", "estimate": f"{fields['estimate']:,.0f}"}
        if "exact" in fields:
            exact = fields["exact"]
            cells["exact"] = f"{exact:,}"
            cells["error"] = f"{fields['estimate'] / exact - 1:+.2%}" if exact else "-"
        cells |= {end: f"{fields[end]:,.0f}" for end in ("low", "high")}
        widths = [_WIDTHS.get(name, 22) for name in cells]
        for row in (cells.values(),) if self._reported else (cells, cells.values()):
            print(" ".join(map(str.rjust, row, widths)), flush=True)


def _answer(name: str | None, stream: Stream) -> dict[str, Any]:
    fields: dict[str, Any] = {} if name is None else {"group": name}
    fields |= {"updates": stream.updates, "estimate": stream.wrapper.estimate()}
    if stream.exact is not None:
        fields["exact"] = stream.exact.value
    fields["low"], fields["high"] = stream.wrapper.interval()  # The same answer: no second query.
    return fields
