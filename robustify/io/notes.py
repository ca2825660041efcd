"""What was assumed or left out while a file was read."""

import threading
from collections import Counter
from collections.abc import Iterator

from robustify.io.errors import InputError


class Notes:
    """Blocks are parsed on several threads, which all write here."""

    def __init__(self, *, skip_bad: bool) -> None:
        self._skip_bad = skip_bad
        self._counts: Counter[str] = Counter()
        self._bad, self._example = 0, ""
        self._lock = threading.Lock()
        self.ends_open = False
        """Whether the last line has no newline, so that its writer may not be done."""

    def count(self, remark: str, times: int = 1) -> None:
        """`{}` in the remark stands for the total."""
        if times:
            with self._lock:
                self._counts[remark] += times

    def bad(self, fault: str, rows: int = 1) -> None:
        """An error, unless bad lines are to be left out."""
        if not self._skip_bad:
            raise InputError(f"{fault} (--skip-bad leaves such lines out)")
        with self._lock:
            self._bad += rows
            self._example = self._example or fault

    def __iter__(self) -> Iterator[str]:
        for remark, times in self._counts.items():
            yield remark.replace("{}", f"{times:,}")
        if self._bad:
            yield f"left out {self._bad:,} bad line(s), such as this: {self._example}"
