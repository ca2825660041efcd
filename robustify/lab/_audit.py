"""Every adversary that applies, against one configuration."""

import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from oblivious.banks.making import statistic_of
from oblivious.banks.queries import accepts
from oblivious.exact import statistic_named
from proofs.arithmetic import checks
from robustify._output.text_table import aligned
from robustify.core.inspection import facts_of
from robustify.core.wrapper import Wrapper
from robustify.lab._games import PlainGame, PointGame
from robustify.lab._moves import Adversary
from robustify.lab._workers import as_completed, trial_seed
from robustify.lab.adversaries import (
    ForceFlips,
    Greedy,
    InsertAgain,
    LeaningTails,
    ProbeAndCommit,
    RandomSubsets,
    Steer,
)

_QUERIES = 10_000
_CONFIDENCE = 0.95
_CAVEAT = "Passing is evidence, not proof: a cleverer adversary may win. Only `guarantee` proves."

Interval = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One adversary's trials. Intervals have 95% confidence."""

    adversary: str
    trials: int
    interruptions: int
    """The most that it used. A wrapper built for fewer is entitled to refuse."""
    worst_error: float
    mean_worst_error: Interval
    """Student's interval for the mean of a trial's worst error."""
    wrong: int
    """Trials with a wrong answer."""
    wrong_rate: Interval
    """Clopper and Pearson's interval for the chance of such a trial."""
    first_wrong: int | None
    """The earliest such query, counted from 1, in any trial."""
    refused: int
    refusal_rate: Interval
    first_refusal: int | None


@dataclass(frozen=True, kw_only=True)
class Audit:
    """Iterates over its `Finding`s, and prints as a table."""

    findings: tuple[Finding, ...]
    alpha: float
    queries: int
    seed: int
    """Repeats the audit, if the factory takes a seed."""

    @property
    def passed(self) -> bool:
        """No answer was wrong. That is evidence, and not proof."""
        return not any(finding.wrong for finding in self.findings)

    @property
    def worst_error(self) -> float:
        return max(finding.worst_error for finding in self.findings)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __repr__(self) -> str:
        header = (
            "adversary",
            "interrupts",
            "worst",
            "mean worst",
            "wrong",
            "from",
            "refused",
            "from",
        )
        verdict = "No answer was wrong" if self.passed else "BROKEN: some answers were wrong"
        return "\n".join(
            [
                *aligned([header, *map(_cells, self.findings)]),
                "",
                f"{verdict} at alpha = {self.alpha:g}, in games of {self.queries:,} queries. "
                f"Intervals have {_CONFIDENCE:.0%} confidence.",
                _CAVEAT,
            ]
        )


def audit(
    factory: Callable[..., Any],
    *,
    alpha: float | None = None,
    statistic: str | None = None,
    queries: int | None = None,
    trials: int = 10,
    adversaries: Mapping[str, Adversary] | None = None,
    seed: int | None = None,
    workers: int | None = 1,
) -> Audit:
    """Play every adversary that applies against new estimators from `factory`.

    Passing is evidence and not proof.

    Parameters
    ----------
    factory
        Makes an empty estimator, from a seed or from nothing.
    alpha, statistic, queries
        By default the estimator's own. Failing that, the statistic must be given, as must alpha,
        and there are 10,000 queries. The statistic `"frequency"` audits point queries.
    trials
        Games against each adversary.
    adversaries
        By name, in place of the built-in ones.
    workers
        Processes. None for one on each core.

    Examples
    --------
    >>> from oblivious import AMS
    >>> audit(lambda seed: AMS(256, seed=seed), alpha=0.2, queries=1000, trials=2, seed=1).passed
    False
    """
    if not callable(factory):
        raise TypeError("audit takes a function that makes an estimator, since each game needs one")
    trials = checks.count("trials", trials)
    seed = trial_seed(None) if seed is None else checks.count("seed", seed, least=0)
    sample = _build(factory, 0)
    if _build(factory, 1) is sample:
        raise ValueError("the factory returned one object twice: each game needs a new estimator")
    game = _game_for(sample, alpha, statistic, queries)
    players = dict(adversaries or _adversaries_for(game, hasattr(sample, "clear")))
    tasks = {
        (name, trial): partial(_play, game, factory, player, trial_seed(seed, name, trial))
        for name, player in players.items()
        for trial in range(trials)
    }
    results = dict(as_completed(tasks, workers=workers))
    findings = (_finding(name, [results[name, i] for i in range(trials)]) for name in players)
    return Audit(findings=tuple(findings), alpha=game.alpha, queries=game.queries, seed=seed)


def _build(factory: Callable[..., Any], seed: int) -> Any:
    return factory(seed) if accepts(factory, seed) else factory()


def _game_for(
    sample: Any, alpha: float | None, statistic: str | None, queries: int | None
) -> PlainGame:
    if isinstance(sample, Wrapper):
        alpha, statistic = alpha or sample.alpha, statistic or facts_of(sample).statistic
        queries = queries or sample.budget.queries.limit
    statistic = statistic or statistic_of(sample)
    if alpha is None or statistic is None:
        missing = "alpha" if alpha is None else "statistic"
        raise ValueError(f"give audit the {missing}: this estimator does not say")
    insert_only = bool(getattr(sample, "insert_only", False))
    if statistic == "frequency":
        if insert_only:
            raise ValueError("the lab's adversary for point queries needs deletions")
        return PointGame(queries=queries or _QUERIES, alpha=alpha)
    return PlainGame(
        queries=queries or _QUERIES,
        alpha=alpha,
        statistic=statistic_named(statistic),
        insert_only=insert_only,
    )


def _adversaries_for(game: PlainGame, clears: bool) -> Iterator[tuple[str, Adversary]]:
    if isinstance(game, PointGame):
        yield "leaning tails", LeaningTails()
        return
    if game.statistic == "f2" and not game.insert_only:
        yield "probe and commit", ProbeAndCommit()
        yield "the same, 8 rounds", ProbeAndCommit(rounds=8)
        yield "greedy", Greedy()
        yield "steer", Steer()
        yield "steer, held answers", Steer(held=True)
    if game.statistic == "f2":
        yield "insert again", InsertAgain()
    if game.statistic == "f0" and clears:
        yield "random subsets", RandomSubsets()
    yield "force flips", ForceFlips()


def _play(
    game: PlainGame, factory: Callable[..., Any], adversary: Adversary, seed: int
) -> tuple[float, int | None, int | None, int]:
    result = game.play(_build(factory, seed), adversary, seed=trial_seed(seed, "adversary"))
    return result.worst_error, result.first_wrong, result.first_refusal, result.interruptions


def _finding(name: str, results: Sequence[tuple[float, int | None, int | None, int]]) -> Finding:
    errors = [result[0] for result in results]
    wrong, refused = ([at for result in results if (at := result[i])] for i in (1, 2))
    return Finding(
        adversary=name,
        trials=len(results),
        interruptions=max(result[3] for result in results),
        worst_error=max(errors),
        mean_worst_error=_mean_interval(errors),
        wrong=len(wrong),
        wrong_rate=_rate_interval(len(wrong), len(results)),
        first_wrong=min(map(int, wrong), default=None),
        refused=len(refused),
        refusal_rate=_rate_interval(len(refused), len(results)),
        first_refusal=min(map(int, refused), default=None),
    )


def _rate_interval(count: int, trials: int) -> Interval:
    from scipy.stats import binomtest

    low, high = binomtest(count, trials).proportion_ci(_CONFIDENCE)
    return float(low), float(high)


def _mean_interval(values: Sequence[float]) -> Interval:
    from scipy.stats import t

    if len(values) < 2 or max(values) == float("inf"):
        return 0.0, float("inf")
    spread = statistics.stdev(values) / len(values) ** 0.5
    margin = float(t.ppf((1 + _CONFIDENCE) / 2, len(values) - 1)) * spread
    return max(statistics.fmean(values) - margin, 0.0), statistics.fmean(values) + margin


def _cells(finding: Finding) -> tuple[str, ...]:
    def share(count: int, rate: Interval, first: int | None) -> tuple[str, str]:
        text = f"{count}/{finding.trials} ({rate[0]:.0%} to {rate[1]:.0%})"
        return text, "-" if first is None else f"{first:,}"

    return (
        finding.adversary,
        f"{finding.interruptions:,}",
        f"{finding.worst_error:.1%}",
        "{:.1%} to {:.1%}".format(*finding.mean_worst_error),
        *share(finding.wrong, finding.wrong_rate, finding.first_wrong),
        *share(finding.refused, finding.refusal_rate, finding.first_refusal),
    )
