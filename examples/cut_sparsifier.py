"""Two busy teams and the few messages between them, in a tenth of the edges."""

import numpy as np

from robustify.coresets import CutSparsifier

coins = np.random.default_rng(1)
messages = coins.integers(5, size=(200_000, 3)) + 5 * coins.integers(2, size=(200_000, 1))
messages[::50_000, 0] = 9 - messages[::50_000, 1]

graph = CutSparsifier(vertices=10, alpha=0.25)
graph.update_many(messages)

for side in [0], [0, 1, 7], [0, 1, 2, 3, 4]:
    inside = np.isin(messages, side)
    truth = (inside.any(axis=1) & ~inside.all(axis=1)).sum()
    print(f"the cut around {side}: {graph.cut(side):,.0f} (exactly {truth:,})")
print(f"{graph.accepted:,} were accepted; {graph.guarantee}")
