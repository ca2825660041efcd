"""A sheet of an Excel workbook as CSV, so that its titles and totals are found in the same way."""

import csv
import datetime
import io
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from robustify.io.cells import Selection, matching
from robustify.io.dialect import Dialect
from robustify.io.errors import InputError, quoted

_ROWS = 2000


def sheet_as_csv(stream: Any, selection: Selection, dialect: Dialect) -> Iterator[bytes]:
    try:
        import openpyxl
    except ModuleNotFoundError:
        raise InputError("a workbook needs: pip install 'robustify-streams[xlsx]'") from None
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles, which are not read.
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        sheet = _choose(book.worksheets, selection, dialect.sheet)
        width = sheet.max_column or 0
        sheet.reset_dimensions()  # Some writers understate them, which would drop rows.
        rows = sheet.iter_rows(values_only=True)
        spell = partial(_text, decimal=dialect.decimal or ".")
        while part := list(islice(rows, _ROWS)):
            width = max(width, *map(len, part))
            text = io.StringIO()
            padded = ([*map(spell, row), *[""] * (width - len(row))] for row in part)
            csv.writer(text).writerows(padded)
            yield text.getvalue().encode()
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"it is damaged, or no Excel workbook ({error})") from error


def _choose(sheets: list[Any], selection: Selection, name: str | None) -> Any:
    if name is None:
        found = [sheet for sheet in sheets if _is_filled(sheet)] or sheets[:1]
        found = [sheet for sheet in found if _has_columns(sheet, selection)] or found
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    if len(found) != 1:
        titles = ", ".join(quoted(sheet.title) for sheet in sheets)
        raise InputError(f"name a sheet with --sheet; the sheets are {titles}")
    return found[0]


def _is_filled(sheet: Any) -> bool:
    return any(value is not None for row in sheet.iter_rows(values_only=True) for value in row)


def _has_columns(sheet: Any, selection: Selection) -> bool:
    top = [str(value) for row in sheet.iter_rows(max_row=20, values_only=True) for value in row]
    return all(matching(name, top) for name in selection.named if name)


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < 2**63
        return str(int(value)) if is_whole else str(value).replace(".", decimal)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
