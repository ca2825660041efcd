"""Telling the user what is wrong with a file."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


class InputError(ValueError):
    """The input cannot be read as asked. The message is one line, for the user."""


def quoted(text: str) -> str:
    """A user's text, short and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@contextmanager
def naming_the_file(path: str) -> Iterator[None]:
    name = "standard input" if path == "-" else path
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot read {name}: {cause}") from error
