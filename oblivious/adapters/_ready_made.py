"""The libraries' sketches that `wrap` knows."""

from oblivious.adapters import _apache, _datasketch, _river
from oblivious.adapters._binding import ReadyMade

_KINDS: list[type[ReadyMade]] = [
    _apache.HLL,
    _apache.CPC,
    _apache.Theta,
    _apache.CountMin,
    _datasketch.HyperLogLog,
    _datasketch.HyperLogLogPlusPlus,
    _river.NUnique,
    _river.Counter,
]
READY_MADE = {kind.source: kind for kind in _KINDS}
