"""A stream that only grows: a ring of copies answers for ever."""

from oblivious import AMS, ExactF2
from proofs import switching
from robustify import SketchSwitching

ring = switching.thresholds(alpha=0.2).ring_copies
f2 = SketchSwitching(AMS(width=4096, rows=9), copies=ring, alpha=0.2, insert_only=True)
truth = ExactF2()

for step in range(1, 201):
    # The next update depends on the last answer, which a plain sketch cannot allow.
    key, weight = f"link {step % 50}", 1 + int(f2.estimate() ** 0.5 / 4)
    f2.update(key, weight)
    truth.update(key, weight)

print(f"{f2.estimate():.3g} (exactly {truth.value:.3g})")
print(f"{ring} copies have served {f2.budget.switches}")
