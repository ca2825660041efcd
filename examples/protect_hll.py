"""A DataSketches HLL has a public hash, so chosen keys fool it. One line gives it a secret one."""

from datasketches import hll_sketch

from oblivious import wrap
from robustify import RobustInterruptions

# The adversary keeps the keys that raise the estimate of its own sketch.
home, chosen = hll_sketch(12), []
for key in range(500_000):
    before = home.get_estimate()
    home.update(key)
    if home.get_estimate() > before:
        chosen.append(key)

bare = hll_sketch(12)
for key in chosen:
    bare.update(key)
print(f"bare: {bare.get_estimate():,.0f} for {len(chosen):,} keys")

# For one stream with no windows, the secret hash alone is enough.
keyed = wrap(hll_sketch(12))
keyed.update_many(chosen)
print(f"keyed: {keyed.estimate():,.0f} (exactly {len(chosen):,})")

# If the hash serves many windows, their answers give it away, and it takes a wrapper.
windows = RobustInterruptions(wrap(hll_sketch(12)), interruptions=4, alpha=0.2)
for day in range(3):
    windows.clear()
    windows.update_many(chosen[day:])
    print(f"day {day}: {windows.estimate():,.0f} (exactly {len(chosen) - day:,})")
