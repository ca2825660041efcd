"""Bytes in any encoding to blocks of whole lines, in UTF-8 with LF endings."""

import codecs
import io
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from robustify.io.errors import InputError

MAX_RECORD_BYTES = 2**24

# UTF-32 first, since its mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


class Block(NamedTuple):
    first_line: int
    data: bytes

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]


def line_blocks(read: Callable[[], bytes], encoding: str | None) -> Iterator[Block]:
    """Every block ends with a newline."""
    line, rest = 1, b""
    try:
        for data in _utf8(read, encoding):
            end = data.rfind(b"\n") + 1
            if end:
                block = Block(line, b"".join([rest, memoryview(data)[:end]]))
                _check_is_text(block)
                yield block
                line, rest = line + _newlines(data), b""
            rest += data[end:]
            if len(rest) > MAX_RECORD_BYTES:
                raise InputError(f"line {line:,} is longer than {MAX_RECORD_BYTES >> 20} MiB")
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].count(b"\n")
        tried = str(getattr(error, "encoding", encoding)).upper()
        raise InputError(
            f"line {line:,} is not {tried} text: name its encoding, as in --encoding cp1252"
        ) from error
    if rest:
        block = Block(line, rest + b"\n")
        _check_is_text(block)
        yield block


def _newlines(data: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _check_is_text(block: Block) -> None:
    if (at := block.data.find(b"\0")) >= 0:
        line = block.first_line + block.data.count(b"\n", 0, at)
        raise InputError(
            f"line {line:,} holds a NUL, so this is not text, or needs --encoding utf-16-le"
        )


def _utf8(read: Callable[[], bytes], encoding: str | None) -> Iterable[bytes]:
    data = read()
    marked = next((name for marks, name in _MARKS if data.startswith(marks)), None)
    try:
        "".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is not a text encoding") from None
    decoder = codecs.getincrementaldecoder(marked or encoding or "utf-8")()
    decoder_with_newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    is_utf8 = codecs.lookup(marked or encoding or "utf-8").name.startswith("utf-8")
    while data:
        as_it_is = is_utf8 and data.isascii() and b"\r" not in data
        if as_it_is and decoder_with_newlines.getstate() == (b"", 0):
            yield data
        else:
            yield decoder_with_newlines.decode(data).encode()
        data = read()
    yield decoder_with_newlines.decode(b"", final=True).encode()
