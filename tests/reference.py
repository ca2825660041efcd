"""The hashing and the sketch in plain Python, sharing no code with the compiled ones."""

import statistics

MASK = 2**64 - 1


def siphash(key, message):
    k0, k1 = int.from_bytes(key[:8], "little"), int.from_bytes(key[8:], "little")
    constants = b"somepseudorandomlygeneratedbytes"
    v = [int.from_bytes(constants[8 * i : 8 * i + 8]) ^ (k0, k1)[i % 2] for i in range(4)]

    def rotate(i, bits):
        v[i] = (v[i] << bits | v[i] >> 64 - bits) & MASK

    def rounds(count):
        for _ in range(count):
            for a, b, bits, swap in ((0, 1, 13, 1), (2, 3, 16, 0), (0, 3, 21, 0), (2, 1, 17, 1)):
                v[a] = v[a] + v[b] & MASK
                rotate(b, bits)
                v[b] ^= v[a]
                if swap:
                    rotate(a, 32)

    padded = message + bytes(7 - len(message) % 8) + bytes([len(message) % 256])
    for start in range(0, len(padded), 8):
        word = int.from_bytes(padded[start : start + 8], "little")
        v[3] ^= word
        rounds(2)
        v[0] ^= word
    v[2] ^= 0xFF
    rounds(4)
    return v[0] ^ v[1] ^ v[2] ^ v[3]


def field_product(left, right):
    product = 0
    for bit in reversed(range(64)):
        product = product << 1 ^ (left if right >> bit & 1 else 0)
        if product >> 64:
            product ^= 1 << 64 | 0b11011
    return product


def fingerprint(secret, key):
    if isinstance(key, int):
        size = next(n for n in range(8, 10**4) if -(2 ** (8 * n - 1)) <= key < 2 ** (8 * n - 1))
        kind, message = 0, key.to_bytes(size, "little", signed=True)
    elif isinstance(key, str):
        kind, message = 1, key.encode("utf-8", "surrogatepass")
    else:
        kind, message = 2, key
    return siphash(secret.expand(48)[16 * kind : 16 * kind + 16], message)


class ReferenceAMS:
    def __init__(self, width, rows, seed):
        material = seed.own.expand(48 * rows)
        words = [int.from_bytes(material[i : i + 8], "little") for i in range(0, 48 * rows, 8)]
        self.keys = [words[6 * row : 6 * row + 6] for row in range(rows)]
        self.table = [[0] * width for _ in range(rows)]
        self.secret = seed.fingerprint

    def update(self, key, weight):
        x = fingerprint(self.secret, key)
        cube = field_product(x, field_product(x, x))
        for row, (a, b, c, d, e, f) in zip(self.table, self.keys, strict=True):
            mixed = d * (x % 2**32) + (e + (d << 32)) * (x >> 32) + f
            odd = (a & x).bit_count() + (b & cube).bit_count() + c
            row[(mixed % 2**64 >> 32) * len(row) >> 32] += weight * (-1) ** (odd % 2)

    def flat(self):
        return [counter for row in self.table for counter in row]

    def estimate(self):
        return statistics.median(sum(counter**2 for counter in row) for row in self.table)
