"""No limit on the queries: a log on disk lets the wrapper renew its keys in every epoch."""

import tempfile
from pathlib import Path

from oblivious import AMS, ExactF2
from robustify import RobustAdvice
from robustify.advice import SQLiteLog

with tempfile.TemporaryDirectory() as folder, SQLiteLog(Path(folder, "stream.sqlite")) as log:
    # Narrow counters make the state, and so the epochs, shorter.
    base = AMS(width=256, counter_bits=16)
    f2 = RobustAdvice(base, copies=301, alpha=0.2, eta=10, advice=log, bits_per_advice=2**15)
    truth = ExactF2()
    answer = 0.0

    for step in range(2000):
        key = f"item {(step + int(answer)) % 500}"
        f2.update(key)
        truth.update(key)
        answer = f2.estimate()

    f2.flush()
    print(f"{answer:,.0f} (exactly {truth.value:,})")
    print(f"epochs of {f2.epoch_length} queries: {f2.budget.epochs}")
    print(f"the log holds {log.length:,} updates")
