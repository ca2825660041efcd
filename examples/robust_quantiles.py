"""A price follows the median of the orders, and the orders follow the price."""

import numpy as np

from robustify.sampling import Quantiles

coins, orders = np.random.default_rng(1), []
prices, median = Quantiles(alpha=0.05), 100.0

for _ in range(200):
    orders.append(coins.normal(1.05 * median, 10, size=5000))
    prices.update_many(orders[-1])
    median = prices.median()

print(f"the median is {median:.1f} (exactly {np.median(orders):.1f})")
print(f"from {len(prices.sample):,} of {prices.count:,} orders; {prices.guarantee}")
