"""One game in progress."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from oblivious.keys.batch import Batch
from oblivious.keys.scalars import canonical_key, canonical_weight
from oblivious.runtime.jit import Floats
from robustify.core.inspection import hand_over
from robustify.core.wrapper import Wrapper
from robustify.errors import BudgetExhausted, OutOfBounds
from robustify.lab._moves import (
    ASK,
    CLEAR,
    Answers,
    AskAbout,
    Briefing,
    Plans,
    RuleViolation,
    Updates,
    Watched,
)
from robustify.lab._transcript import Transcript
from robustify.lab._truth import Truth

_NO_KEY = object()


def sketching(estimator: Any) -> Any:
    """No adversary can fool a table, so a game against one would show nothing."""
    if isinstance(estimator, Wrapper):
        hand_over(estimator)
    return estimator


class Referee:
    """It fixes each plan before playing any of it, so the adversary cannot adapt unseen."""

    def __init__(self, briefing: Briefing, estimator: Any, *, points: bool = False) -> None:
        if not (hasattr(estimator, "update") and hasattr(estimator, "estimate")):
            raise TypeError(
                f"an estimator needs update(key, weight) and estimate(), which "
                f"{type(estimator).__name__} lacks: see oblivious.wrap"
            )
        self._rules, self._estimator, self._points = briefing, sketching(estimator), points
        self._truth = Truth(briefing.statistic)
        self._truths: list[int] = []
        self._answers: Answers = []

    def run(self, plans: Plans, *, until_error: float | None) -> Transcript:
        if not hasattr(plans, "send"):
            raise RuleViolation("an adversary must be a generator, which yields its plans")
        # One loop with everything in locals: any call here would show beside a quick sketch.
        rules, truth, answers, truths = self._rules, self._truth, self._answers, self._truths
        update, estimate = self._estimator.update, self._estimator.estimate
        frequencies, term, squares = truth.frequencies, truth.term, rules.statistic == "f2"
        limit, insert_only, interruptions = rules.queries, rules.insert_only, 0
        allowed = math.inf if rules.interruptions is None else rules.interruptions
        # The latest key's frequency, and the truth without that key, are kept out of the table.
        latest: Any = _NO_KEY
        count = others = 0
        seen: Any = None
        while True:
            try:
                plan = plans.send(seen)
            except StopIteration:
                break
            if seen:
                interruptions += 1
                if interruptions > allowed:
                    raise RuleViolation(f"the adversary may interrupt at most {allowed} time(s)")
            seen, until = [], None
            if type(plan) is not list:
                plan, until = _fixed(plan)
            for move in plan:
                if move is ASK:
                    if len(truths) == limit:
                        raise RuleViolation(f"the adversary may ask at most {limit:,} queries")
                    try:
                        seen.append(estimate())
                    except (BudgetExhausted, OutOfBounds):
                        seen.append(None)
                    truths.append(others + (count * count if squares else term(count)))
                    if until is not None and until(seen[-1]):
                        break
                elif type(move) is tuple:
                    try:
                        key, weight = move
                    except ValueError:
                        raise _unknown(move) from None
                    if type(weight) is not int or (insert_only and weight < 0):
                        key, weight = self._checked(key, weight)
                    if key is not latest:
                        if type(key) is not int and type(key) is not str:
                            key, weight = self._checked(key, weight)
                        if latest is _NO_KEY:
                            truth.settle()
                        elif count:
                            frequencies[latest] = count
                            others += count * count if squares else term(count)
                        latest, count = key, frequencies.pop(key, 0)
                        if count:
                            others -= term(count)
                    update(key, weight)
                    count += weight
                else:
                    if count:
                        frequencies[latest] = count
                    truth.value = others + term(count)
                    if type(move) is AskAbout:
                        seen.append(self._ask_about(move.key))
                    else:
                        self._play_in_bulk(move)
                    latest, count, others = _NO_KEY, 0, truth.value
                    if until is not None and type(move) is AskAbout and until(seen[-1]):
                        break
            answers += seen
            if until_error is not None and self._failed(len(answers) - len(seen), until_error):
                plans.close()
                break
        return Transcript(
            alpha=rules.alpha,
            truths=np.fromiter(truths, float, len(truths)),
            answers=self._answers_as_floats(),
            interruptions=interruptions,
        )

    def _checked(self, key: object, weight: object) -> tuple[Any, int]:
        try:
            key, weight = canonical_key(key), canonical_weight(weight)
        except (TypeError, ValueError, OverflowError) as error:
            raise RuleViolation(f"an update must be valid: {error}") from error
        self._allow(deletes=weight < 0)
        return key, weight

    def _allow(self, *, deletes: bool) -> None:
        if deletes and self._rules.insert_only:
            raise RuleViolation("the adversary may not delete, as the game is insert_only")

    def _ask_about(self, key: object) -> Any:
        if not self._points:
            raise RuleViolation("the adversary may ask about a key only in a PointGame")
        if len(self._truths) == self._rules.queries:
            raise RuleViolation(f"the adversary may ask at most {self._rules.queries:,} queries")
        truth, (known, _) = self._truth, self._checked(key, 0)
        truth.settle()
        frequency = truth.frequencies.get(known, 0)
        if 2 * truth.term(frequency) < truth.value:
            raise RuleViolation(
                f"a key that is asked about must make up at least half of {self._rules.statistic}"
            )
        self._truths.append(frequency)
        try:
            return self._estimator.estimate(known)
        except (BudgetExhausted, OutOfBounds):
            return None

    def _play_in_bulk(self, move: object) -> None:
        if move is CLEAR:
            self._estimator.clear()
            self._truth.clear()
            return
        if not isinstance(move, Updates):
            raise _unknown(move)
        try:
            batch = Batch(move.keys, move.weights)
        except (TypeError, ValueError, OverflowError) as error:
            raise RuleViolation(f"an update must be valid: {error}") from error
        with batch:
            self._allow(deletes=batch.has_deletion)
            if hasattr(self._estimator, "update_many"):
                for chunk in batch:
                    keys = chunk.keys if isinstance(chunk.keys, np.ndarray) else list(chunk.keys)
                    self._estimator.update_many(keys, chunk.weights)
            else:
                for key, weight in batch.updates():
                    self._estimator.update(key, weight)
            self._truth.add(batch)

    def _failed(self, start: int, error: float) -> bool:
        pairs = zip(self._answers[start:], self._truths[start:], strict=True)
        return any(
            answer is None or not abs(answer - truth) <= error * abs(truth)
            for answer, truth in pairs
        )

    def _answers_as_floats(self) -> Floats:
        floats = np.fromiter(self._answers, float, len(self._answers))
        for index in np.flatnonzero(np.isnan(floats)).tolist():
            if self._answers[index] is not None:  # To answer NaN is to be wrong, not to refuse.
                floats[index] = math.inf
        return floats


def _unknown(move: object) -> RuleViolation:
    return RuleViolation(
        f"a move must be a pair (key, weight), Updates, ASK or CLEAR, not {move!r}"
    )


def _fixed(plan: Any) -> tuple[list[Any], Callable[[float | None], object] | None]:
    """Its moves, out of the adversary's reach; and what may cut it short."""
    watched = isinstance(plan, Watched)
    moves = plan.moves if watched else plan
    if not isinstance(moves, Iterable):
        raise RuleViolation(f"a plan must be a list of moves, not {moves!r}")
    if not watched:  # No code of the adversary's runs while it is played.
        return list(moves), None
    return [_frozen(move) if isinstance(move, Updates) else move for move in moves], plan.until


def _frozen(move: Updates) -> Updates:
    def snapshot(values: Any) -> Any:
        return values.copy() if isinstance(values, np.ndarray) else list(values)

    return replace(
        move,
        keys=snapshot(move.keys),
        weights=None if move.weights is None else snapshot(move.weights),
    )
