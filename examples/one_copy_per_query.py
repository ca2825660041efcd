"""A handful of queries, against any adversary: spend a fresh copy on each."""

from oblivious import AMS
from robustify import BudgetExhausted, OneCopyPerQuery

base = AMS.for_accuracy(alpha=0.2, beta=0.01 / 3)
f2 = OneCopyPerQuery(base, max_queries=3, alpha=0.2)

for day in range(1, 5):
    f2.update_many(f"customer {number}" for number in range(1000))
    try:
        print(f"day {day}: {f2.estimate():,.0f} (exactly {1000 * day**2:,})")
    except BudgetExhausted as refusal:
        print(f"day {day}: refused, as {refusal}")
