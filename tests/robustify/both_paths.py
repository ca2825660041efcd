"""Prints what single updates lead to, and which path they took."""

import json

import numpy as np

import robustify as r
from oblivious import AMS, KMV, CauchyL1, L0Sampler
from oblivious.keys.packing import PackedUpdates
from oblivious.runtime import jit
from robustify.advice import PredicateEvaluator

ODD = [0, -1, 2**63 - 1, -(2**63), 2**63, True, np.int8(3), 4.0, "", "a\0é", "\ud800", b"raw"]
# Enough updates to fill each buffer, and then enough text to fill the outbox.
KEYS = [*ODD, *range(4200), *(str(i) * 3000 for i in range(60)), *ODD]


def feed(estimator, weights, keys=KEYS):
    seen = []
    for i, key in enumerate(keys):
        estimator.update(key, weights[i % len(weights)])
        if i % 1400 == 11 or i == len(keys) - 1:
            seen.append(estimator.sample() if keys is not KEYS else estimator.estimate())
    for refused in (None, 1), (1, 0.5), (1, 2**63):
        try:
            estimator.update(*refused)
        except (ValueError, OverflowError) as error:
            seen.append(str(error))
    return seen


def results():
    signed, target, source = [1, -2, 0, 5, np.int64(3)], {"alpha": 0.5, "seed": 1}, Recording()
    options = {"copies": 3, "eta": 1, "bits_per_advice": 2**20, "epsilon": 20, **target}
    subjects = {
        "ams": (AMS(16, rows=3, seed=1), signed),
        "kmv": (KMV(16, seed=1), [1, 2]),
        "cauchy": (CauchyL1(9, seed=1), signed),
        "table": (r.ExactCounting(distinct_keys=8, seed=1), signed),
        "separate": (
            r.RobustInterruptions(AMS(8, share_fingerprint=False), interruptions=5, **target),
            signed,
        ),
        "advice": (r.RobustAdvice(AMS(4), advice=source, **options), signed),
    }
    found = {name: feed(*subject) for name, subject in subjects.items()}
    found["l0"] = feed(L0Sampler(repetitions=2, seed=1), signed, range(50))
    for name in "ams", "kmv", "cauchy", "separate", "advice":
        bank = subjects[name][0]._bank
        found[f"{name} counters"] = bank.counters(bank._retired, bank.copies).tolist()
    subjects["advice"][0].flush()
    found["log"] = [[repr(key), int(weight)] for key, weight in source.stream]
    found["appends"], found["predicates"] = source.positions, list(map(repr, source.predicates))
    return found


class Recording:
    """An advice source that keeps all that it is told."""

    def __init__(self):
        self.stream, self.positions, self.predicates = [], [], []

    def attach(self, base):
        self.evaluator = PredicateEvaluator(base)

    def append(self, position, keys, weights):
        self.positions.append(position)
        self.stream[position:] = zip(keys, weights, strict=True)

    def advise(self, predicate):
        self.predicates.append(predicate)
        return self.evaluator.evaluate(predicate, self.replay)

    def replay(self, start, stop):
        part = self.stream[start:stop]
        yield [key for key, _ in part], [weight for _, weight in part]


if __name__ == "__main__":
    pushes = AMS(4)._bank.buffer.push, PackedUpdates().push
    path = {"uncounted": jit.counts_no_references(), "pushes": [push(1, 1) for push in pushes]}
    print(json.dumps({"path": path, "results": results()}))
