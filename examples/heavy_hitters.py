"""The busiest pages, though some visitors go wherever the published list points."""

from collections import Counter

import numpy as np

from robustify.sampling import HeavyHitters

coins, truth = np.random.default_rng(1), Counter[str]()
pages, popular = HeavyHitters(alpha=0.02), ["/1"]

for _ in range(30):
    visits = [f"/{page}" for page in coins.zipf(1.5, size=9000)] + popular[-1:] * 1000
    pages.update_many(visits)
    truth.update(visits)
    popular = list(pages.above(0.1))

for page, share in pages.above(0.1).items():
    print(f"{page}: {share:.3f} (exactly {truth[page] / pages.count:.3f})")
