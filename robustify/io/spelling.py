"""How people write numbers."""

import re

_OTHER = {".": ",", ",": "."}
_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}"


def separators(mark: str) -> str:
    """A pattern for what parts the thousands, where `mark` begins the decimals."""
    return f"[{_OTHER[mark]}{_SPACES}]"


def grammar(mark: str) -> str:
    """A pattern for a whole number or a decimal, in a syntax that Python and Arrow share."""
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{separators(mark)}[0-9]{{3}})+)"
    return rf"^[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?$"


def readings(text: str, marks: str = ".,") -> set[str]:
    """In plain digits and a point, under each of the decimal marks that makes it a number."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    return {
        re.sub(separators(mark), "", text).replace(mark, ".")
        for mark in marks
        if re.match(grammar(mark), text)
    }


AMBIGUOUS = "may hold a thousands separator or a decimal mark: say which with --decimal . or ,"
