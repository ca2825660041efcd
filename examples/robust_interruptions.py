"""An operator watches the skew of some traffic, and steps in a few times."""

import numpy as np

from oblivious import AMS, ExactF2
from robustify import RobustInterruptions

f2 = RobustInterruptions(AMS(width=4096, rows=9), interruptions=3, alpha=0.2)
truth = ExactF2()
traffic = np.random.default_rng(0)
servers, alarm = 10, 1e7

for minute in range(1, 41):
    requests = traffic.integers(servers, size=2000)
    f2.update_many(requests)
    truth.update_many(requests)
    if f2.estimate() > alarm and servers < 80:  # Each intervention is one interruption.
        servers, alarm = 2 * servers, 2 * alarm
        print(f"minute {minute}: F2 is {f2.estimate():.3g}, so now {servers} servers")

print(f"{f2.estimate():.3g} (exactly {truth.value:.3g}), in {f2.nbytes:,} bytes")
