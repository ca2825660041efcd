"""Checked updates, held in flat arrays that compiled code can read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self, TypeAlias

import numpy as np

from oblivious.keys.scalars import BINARY, INT64_MAX, INTEGER, TEXT, decode, encode
from oblivious.protocols import Key
from oblivious.runtime.jit import Integers, Octets


@dataclass(frozen=True, eq=False, repr=False)
class PackedKeys:
    """Keys of any kind: key `i` is `data[offsets[i]:offsets[i + 1]]`, of kind `kinds[i]`."""

    kinds: Octets
    offsets: Integers
    data: Octets

    @classmethod
    def of_one_kind(cls, kind: int, offsets: Integers, data: Octets) -> Self:
        return cls(np.full(len(offsets) - 1, kind, np.uint8), offsets, data)

    @classmethod
    def of(cls, keys: "KeyColumn") -> "PackedKeys":
        if isinstance(keys, PackedKeys):
            return keys
        data = keys.astype("<i8").view(np.uint8)
        return cls.of_one_kind(INTEGER, 8 * np.arange(len(keys) + 1), data)

    @classmethod
    def pack(cls, keys: Sequence[Key]) -> Self:
        encoded = [encode(key) for key in keys]
        return cls(
            np.array([kind for kind, _ in encoded], np.uint8),
            np.cumsum([0, *(len(message) for _, message in encoded)], dtype=np.int64),
            np.frombuffer(b"".join(message for _, message in encoded), np.uint8),
        )

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, part: slice) -> "PackedKeys":
        start, stop, _ = part.indices(len(self))
        offsets = self.offsets[start : stop + 1]
        data = self.data[offsets[0] : offsets[-1]]
        return PackedKeys(self.kinds[start:stop], offsets - offsets[0], data)

    def __iter__(self) -> Iterator[Key]:
        return iter(self.tolist())

    def __contains__(self, key: object) -> bool:
        return key in self.tolist()

    @property
    def nbytes(self) -> int:
        return self.kinds.nbytes + self.offsets.nbytes + self.data.nbytes

    def tolist(self) -> list[Key]:
        data = self.data.tobytes()
        if data.isascii() and (self.kinds == TEXT).all():  # Then a byte is a character.
            text = data.decode()
            return [text[start:stop] for start, stop in pairwise(self.offsets.tolist())]
        spans = zip(self.kinds.tolist(), pairwise(self.offsets.tolist()), strict=True)
        return [decode(kind, data[start:stop]) for kind, (start, stop) in spans]


KeyColumn: TypeAlias = Integers | PackedKeys


@dataclass(frozen=True, eq=False, repr=False)
class Chunk:
    """Consecutive updates."""

    keys: KeyColumn
    weights: Integers

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, part: slice) -> "Chunk":
        return Chunk(self.keys[part], self.weights[part])

    @property
    def total_weight(self) -> int:
        sizes = np.abs(self.weights)
        if int(sizes.max(initial=0)) * len(sizes) <= INT64_MAX:
            return int(sizes.sum())
        # In halves, because the sum itself may not fit in 64 bits.
        return (int((sizes >> 32).sum()) << 32) + int((sizes & 0xFFFFFFFF).sum())

    @property
    def log_format(self) -> int:
        """The first format of advice logs that has all of these kinds of key."""
        return 2 if isinstance(self.keys, PackedKeys) and self.keys.kinds.max() > BINARY else 1

    def with_own_keys(self) -> "Chunk":
        """An array of integers may be the caller's, who is free to write to it afterwards."""
        return Chunk(self.keys.copy(), self.weights) if isinstance(self.keys, np.ndarray) else self

    def updates(self) -> Iterator[tuple[Key, int]]:
        return zip(self.keys.tolist(), self.weights.tolist(), strict=True)
