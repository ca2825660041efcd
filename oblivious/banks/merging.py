"""Adding the stream of one bank to another that has the same secrets.

Either may still be an exact table, and the result is one for as long as it can be.
"""

from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from oblivious.banks.bank import Intake
from oblivious.banks.exact_first import KeysFirst, StandIn
from oblivious.banks.table import FrequencyTable
from oblivious.runtime.journal import Steps

_AT_ONCE = 2**16


def merging(bank: Any, other: Any) -> Steps:
    """It raises now or never, and its steps do not read `other`. Neither has a `successor`."""
    census = deepcopy(other.census())
    weight = weight_in(other)
    bank.admit(weight, deletes=False)
    steps = [*bank.charging(weight)]
    if isinstance(other, KeysFirst):
        steps = [*other.pouring(bank), partial(bank.charging, weight - other.net_weight)]
    elif isinstance(other, FrequencyTable):
        steps += _pouring(other, bank)
    elif isinstance(bank, StandIn):
        other.require_whole()
        kept, table = deepcopy(other), bank
        steps += *bank.handing_over(), lambda: table.successor and table.successor.absorbing(kept)
    else:
        steps += bank.absorbing(other)
    return *steps, partial(bank.census().absorb, census)


def weight_in(bank: Intake) -> int:
    bank.finish()
    return bank.weight_limit - bank.room


def _pouring(table: FrequencyTable, bank: Any) -> Steps:
    entries = table.entries()
    entries = entries[np.argsort(entries[:, 0].astype(np.uint32))]  # Or they would crowd a table.
    is_table = isinstance(bank, FrequencyTable)
    for start in range(0, len(entries), _AT_ONCE):
        part = entries[start : start + _AT_ONCE]
        prints, weights = part[:, :-1].copy(), part[:, -1].astype(np.int64)
        yield partial(bank.taking_fingerprints, prints if is_table else prints[:, 0], weights)
