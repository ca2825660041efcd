"""The envelope: a version, a JSON header, blobs and a checksum. See docs/checkpoints.md."""

import hashlib
import json
import struct
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import IO, Any

from robustify.errors import CheckpointError as CheckpointError

FORMAT = 1

_MAGIC = b"\x89RBSTFY\n"
_PREAMBLE = struct.Struct("<8sIQ")  # The magic, the format, and the header's length.
_DIGEST_BYTES = 32


def parts(content: Any, blobs: list[memoryview]) -> Iterator[bytes | memoryview]:
    header = json.dumps({"blobs": [blob.nbytes for blob in blobs], "content": content}).encode()
    digest = hashlib.sha256()
    for part in [memoryview(_PREAMBLE.pack(_MAGIC, FORMAT, len(header)) + header), *blobs]:
        digest.update(part)
        yield part
    yield digest.digest()


def read(file: IO[bytes], path: object) -> tuple[Any, list[memoryview]]:
    """`path` is what errors call it."""
    if not _MAGIC.startswith(start := file.read(len(_MAGIC))):  # Before a huge file is read.
        raise CheckpointError(f"{path} is not a robustify checkpoint, or is damaged")
    whole = bytearray(start)
    while block := file.read(2**20):
        whole += block
    data = memoryview(whole)
    body, digest = data[:-_DIGEST_BYTES], data[-_DIGEST_BYTES:]
    if len(body) < _PREAMBLE.size or hashlib.sha256(body).digest() != digest:
        raise CheckpointError(f"{path} is damaged or cut short: its checksum does not match")
    _, version, length = _PREAMBLE.unpack_from(body)
    if version != FORMAT:
        raise CheckpointError(f"{path} has format {version}: upgrade robustify to open it")
    header = json.loads(bytes(body[_PREAMBLE.size : _PREAMBLE.size + length]))
    ends = accumulate(header["blobs"], initial=_PREAMBLE.size + length)
    return header["content"], [body[start:stop] for start, stop in pairwise(ends)]
