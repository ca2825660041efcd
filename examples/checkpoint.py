"""A wrapper outlives its process, with its secrets and what it has spent."""

import tempfile
from pathlib import Path

from robustify import load, plan, save

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "f2.state")
    choice = plan("f2", alpha=0.2, beta=0.01, queries=365, interruptions=1).best
    save(choice.build(start_exact=False), path)  # An exact table would spend no budget.

    for day in 1, 2, 3:
        f2 = load(path)
        f2.update_many(range(1000))
        answer = f2.estimate()
        save(f2, path)  # Before the answer is shown, or a crash would let it be spent twice.
        print(f"{answer:,.0f} (exactly {1000 * day**2:,}), with {f2.budget.queries.left} left")
