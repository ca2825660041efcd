"""The arithmetic of the guarantees. Each module has its derivation beside it, in Markdown."""

from proofs import (
    advice,
    ams,
    cauchy,
    coresets,
    fingerprint,
    flips,
    interruptions,
    kmv,
    l0,
    median,
    one_copy,
    sampling,
    sparse_vector,
    switching,
)

__all__ = [
    "advice",
    "ams",
    "cauchy",
    "coresets",
    "fingerprint",
    "flips",
    "interruptions",
    "kmv",
    "l0",
    "median",
    "one_copy",
    "sampling",
    "sparse_vector",
    "switching",
]
