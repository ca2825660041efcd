"""How people write numbers."""

import re

_OTHER = {".": ",", ",": "."}
_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}"


def separators(mark: str) -> str:
    """A pattern for what parts the thousands, where `mark` begins the decimals."""
    return f"[{_OTHER[mark]}{_SPACES}]"


def grammar(mark: str) -> str:
    """A pattern for a whole number or a decimal, in a syntax that Python and Arrow share."""
    decimals = rf"(?:[{mark}][0-9]*)?"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{separators(mark)}[0-9]{{3}})+{decimals}"
    # Nobody parts the thousands before an exponent, so 1.200E+03 has one reading.
    plain = rf"(?:[0-9]+{decimals}|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    return rf"^[+-]?(?:{grouped}|{plain})$"


def readings(text: str, marks: str = ".,") -> set[str]:
    """In plain digits and a point, under each of the decimal marks that makes it a number."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    return {
        re.sub(separators(mark), "", text).replace(mark, ".")
        for mark in marks
        if re.match(grammar(mark), text)
    }


AMBIGUOUS = "may hold a thousands separator or a decimal mark: say which with --decimal . or ,"
