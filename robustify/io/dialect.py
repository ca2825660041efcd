"""What the user has said about how a file is written. What is `None` is detected."""

from dataclasses import dataclass

from robustify.io.errors import InputError


@dataclass(frozen=True)
class Dialect:
    form: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    keep_total: bool | None = None
    keep_headers: bool | None = None
    quotes: bool | None = None
    skip_lines: int | None = None
    sheet: str | None = None
    sparse: bool = False
    skip_bad: bool = False

    def __post_init__(self) -> None:
        if self.delimiter in ("tab", r"\t"):
            object.__setattr__(self, "delimiter", "\t")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n'):
            raise InputError(f"--delimiter must be one ASCII character or 'tab', not {mark!r}")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"--encoding {self.encoding!r} is not a text encoding") from None
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")
