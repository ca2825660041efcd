"""The kinds of key. Their numbers are in advice logs and checkpoints, and never change."""

KINDS = range(13)

# Each of the first three is hashed under its own secret, so 7, "7" and b"7" are three keys.
INTEGER, TEXT, BINARY = KINDS[:3]
FLOAT, RATIO, TUPLE, UUID, ADDRESS, DATE, TIME, DATETIME, DURATION, PERIOD = KINDS[3:]

TAG = 0x80
"""The message of any later kind begins with this plus the kind. No UTF-8 begins with such a byte,
so they can all be hashed under the secret of TEXT."""
