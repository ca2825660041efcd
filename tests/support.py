"""Strategies and stand-in estimators that several test files use."""

from hypothesis import strategies as st
from scipy.stats import binom

from oblivious import AMS, ExactF2
from robustify import (
    NoisyMean,
    OneCopyPerQuery,
    PlainSketch,
    RobustAdvice,
    RobustInterruptions,
    RobustMedian,
    RoundedSketch,
    SketchSwitching,
    SparseVectorMedian,
)
from robustify.advice import PredicateEvaluator

# Each statistical test would fail correct code on at most this share of seeds.
FALSE_ALARM = 1e-6

keys = st.one_of(
    st.integers(-5, 5),
    st.integers(-(2**70), 2**70),
    st.sampled_from([2**63 - 1, 2**63, -(2**63), -(2**63) - 1, "", "\0", "a\0b", "\ud800", b""]),
    st.text(max_size=20),
    st.binary(max_size=20),
)
weights = st.one_of(
    st.integers(-3, 3),
    st.integers(-(10**15), 10**15),
    st.sampled_from([2**31 - 1, 2**31, -(2**31), 1 - 2**31]),
)
streams = st.lists(st.tuples(keys, weights), max_size=30)


def assert_rare(failures, trials, bound):
    """So many failures are plausible, if each trial fails with probability at most `bound`."""
    assert binom.sf(failures - 1, trials, min(bound, 1)) > FALSE_ALARM


def assert_distributed(seen, odds):
    """Each outcome's count is plausible, by its exact binomial tails and a union bound."""
    assert set(seen) <= {outcome for outcome in odds if odds[outcome]}
    trials, total, level = sum(seen.values()), sum(odds.values()), FALSE_ALARM / 2 / len(odds)
    for outcome, weight in odds.items():
        count, chance = seen.get(outcome, 0), float(weight / total)
        assert min(binom.cdf(count, trials, chance), binom.sf(count - 1, trials, chance)) > level


def columns(stream):
    return [key for key, _ in stream], [weight for _, weight in stream]


class ListSource:
    """An advice source in a list, written against the public protocol alone."""

    def __init__(self):
        self.stream, self.predicates, self.passes = [], [], 0

    def attach(self, base):
        self.evaluator = PredicateEvaluator(base)

    def append(self, position, keys, weights):
        self.stream[position:] = zip(keys, weights, strict=True)

    def advise(self, predicate):
        self.predicates.append(predicate)
        return self.evaluator.evaluate(predicate, self.replay)

    def replay(self, start, stop):
        self.passes += 1
        yield columns(self.stream[start:stop])


class Skewed(ExactF2):
    """The truth, times a factor that the test controls."""

    factor = 1.0

    def estimate(self):
        return self.factor * self.value


def collecting(make, made):
    """A factory that lists what it makes. The bank's canary comes first."""

    def factory(seed):
        made.append(make(seed))
        return made[-1]

    return factory


def _advice(base, **options):
    source = ListSource()
    return RobustAdvice(base, copies=41, eta=2, advice=source, bits_per_advice=2**20, **options)


_WRAPPERS = {
    "one_copy": OneCopyPerQuery,
    "switching": lambda base, **options: SketchSwitching(base, copies=60, **options),
    "interruptions": lambda base, **options: RobustInterruptions(base, interruptions=3, **options),
    "median": lambda base, **options: RobustMedian(base, copies=41, **options),
    "sparse_vector": lambda base, **options: SparseVectorMedian(
        base, copies=41, flips=60, **options
    ),
    "noisy_mean": lambda base, **options: NoisyMean(base, copies=41, **options),
    "chained": lambda base, **options: RobustInterruptions(
        base, interruptions=3, chained=True, **options
    ),
    "rounded": RoundedSketch,
    "advice": _advice,
    "plain": PlainSketch,
}
WRAPPER_NAMES = list(_WRAPPERS)


def wrapper(name, base=None, **options):
    options = {"alpha": 0.2, "max_queries": 60, "seed": 1, **options}
    return _WRAPPERS[name](AMS(width=1024, rows=3) if base is None else base, **options)
