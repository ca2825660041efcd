"""A level that is watched all the time and seldom moves: only the moves spend budget."""

from oblivious import AMS, ExactF2
from robustify import SparseVectorMedian

f2 = SparseVectorMedian(AMS(width=2048), copies=301, alpha=0.2, flips=20, max_queries=3000)
truth = ExactF2()
answer = 0.0

for step in range(3000):
    if step % 1000 == 0:  # A wave of new sessions.
        keys, weights = list(range(1000)), [10] * 1000
    else:  # One session moves to a server that the last answer picks.
        keys, weights = [step % 1000, int(answer + step) % 1000], [-1, 1]
    f2.update_many(keys, weights)
    truth.update_many(keys, weights)
    answer = f2.estimate()

print(f"{answer:,.0f} (exactly {truth.value:,})")
print(f"{f2.budget.queries.spent:,} queries cost {f2.budget.switches}")
