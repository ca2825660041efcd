"""Other people's sketches, behind a secret hash."""

from oblivious.adapters._adapter import Adapter
from oblivious.adapters._wrap import wrap

__all__ = ["Adapter", "wrap"]
