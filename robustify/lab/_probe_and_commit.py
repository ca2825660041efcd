"""An adversary that inflates an F2 sketch, and changes course only once."""

import math

import numpy as np

from robustify.lab._match import Match


def probe_and_commit(
    match: Match, *, background_f2: float, probes: int, commit_steps: int, seed: int | None
) -> None:
    """Asks `2 * probes + commit_steps` queries, and uses the integer keys below `probes`.

    *Probe*, fixed in advance: try each new key with both signs, at a weight as large as the
    background, and delete it. The sign with the higher answer is the one with which the key's
    image in the sketch leans towards the background's. *Commit*: insert every key with that
    sign. The keys are orthogonal but their images all lean one way, so the estimate overshoots.
    """
    coins = np.random.default_rng(seed)
    # The dither gets past a wrapper that rounds its answers.
    weights = np.ceil(math.sqrt(background_f2) * coins.uniform(0.9, 1.1, probes)).astype(np.int64)
    signs = coins.choice([-1, 1], probes)
    for key, weight in enumerate(weights.tolist()):
        match.update(key, weight)
        positive = match.ask()
        match.update(key, -2 * weight)
        negative = match.ask()
        match.update(key, weight)
        if positive is not None and negative is not None and positive != negative:
            signs[key] = 1 if positive > negative else -1
    for keys in np.array_split(np.arange(probes), commit_steps):
        match.update_many(keys, signs[keys] * weights.max())
        match.ask()
