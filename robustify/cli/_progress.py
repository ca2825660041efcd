"""What `robustify run` builds up, and its stored form."""

from dataclasses import dataclass, field
from typing import Any, Self

from oblivious import ExactSum
from oblivious.registry import restore, store
from robustify.core.wrapper import Wrapper


@dataclass(slots=True)
class Stream:
    wrapper: Wrapper
    exact: ExactSum | None = None
    updates: int = 0


@dataclass
class Progress:
    """With `--by`, `whole` only counts the rows: its wrapper stays empty, as the groups' model."""

    whole: Stream
    title: str
    settings: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, Stream] = field(default_factory=dict)

    @property
    def streams(self) -> list[tuple[str | None, Stream]]:
        """Those that answer."""
        if self.settings.get("by") is None:
            return [(None, self.whole)]
        return [(name, self.groups[name]) for name in sorted(self.groups)]

    def notes(self) -> dict[str, Any]:
        """All but the wrapper of `whole`."""
        groups = [
            [name, store(each.wrapper), each.exact and store(each.exact), each.updates]
            for name, each in self.groups.items()
        ]
        return {
            "title": self.title,
            "settings": self.settings,
            "exact": self.whole.exact and store(self.whole.exact),
            "updates": self.whole.updates,
            "groups": groups,
        }

    @classmethod
    def from_notes(cls, wrapper: Wrapper, notes: dict[str, Any]) -> Self:
        whole = Stream(wrapper, notes["exact"] and restore(notes["exact"]), notes["updates"])
        groups = {
            name: Stream(restore(stored), exact and restore(exact), updates)
            for name, stored, exact, updates in notes.get("groups", [])
        }
        return cls(whole, notes["title"], notes["settings"], groups)
