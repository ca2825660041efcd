"""Every update reacts to the last answer, deletions included."""

from oblivious import AMS, ExactF2
from robustify import RobustMedian

f2 = RobustMedian(AMS(width=256), copies=1001, alpha=0.2, max_queries=2001)
truth = ExactF2()
answer = 0.0

for step in range(2000):
    key, weight = step % 100, 1 if answer < 2000 else -1  # A controller that aims at F2 = 2,000.
    f2.update(key, weight)
    truth.update(key, weight)
    answer = f2.estimate()

print(f"{answer:,.0f} (exactly {truth.value:,}), at epsilon {f2.epsilon:.2f}")
print(f"queries left: {f2.budget.queries.left}")
