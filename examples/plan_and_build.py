"""State the adversary, and get the smallest estimator that is proved to withstand it."""

from robustify import plan

options = plan("f2", alpha=0.2, beta=0.01, queries=10_000, interruptions=8)
print(options)

f2 = options.best.build()
print(f2.guarantee)

f2.update_many(f"customer {number % 1000}" for number in range(5000))
print(f"{f2.estimate():,.0f} (exactly {25_000:,})")
