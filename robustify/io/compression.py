"""Telling a compression by its first bytes, and undoing it."""

import bz2
import gzip
import io
import lzma
import re
import sys
from typing import Any

import lz4.frame

from robustify.io.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

SUFFIXES = ".gz", ".bz2", ".xz", ".zst", ".zstd", ".lz4"
_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18": zstd.open,
    rb"\x04\x22\x4d\x18": lz4.frame.open,
}
_HEADER_BYTES = 16


def decompressed(stream: Any) -> Any:
    """The stream itself, if it is not compressed."""
    start = stream.peek(_HEADER_BYTES)
    for magic, opener in _OPENERS.items():
        if re.match(magic, start):
            return io.BufferedReader(_Inflated(opener(_Arrived(stream))))
    return stream


class _Arrived(io.RawIOBase):
    """A decompressor asks for a whole buffer, which a slow pipe may never fill."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def read(self, size: int = -1) -> bytes:
        return bytes((self._stream.read1 if size > _HEADER_BYTES else self._stream.read)(size))


class _Inflated(io.RawIOBase):
    def __init__(self, file: Any) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._file.read1(len(buffer))
        except (RuntimeError, zstd.ZstdError) as error:  # lz4 has no error of its own.
            raise InputError(f"it is damaged or cut short ({error})") from error
        buffer[: len(data)] = data
        return len(data)
