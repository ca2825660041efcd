"""The plain game, the one with bounded interruptions, and the one with point queries."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from oblivious.exact import statistic_named
from proofs.arithmetic import checks
from robustify.lab._moves import Adversary, Briefing
from robustify.lab._referee import Referee
from robustify.lab._transcript import Transcript


@dataclass(frozen=True, kw_only=True)
class Rules:
    queries: int
    alpha: float
    statistic: str = "f2"
    insert_only: bool = False

    _points: ClassVar[bool] = False

    def __post_init__(self) -> None:
        checks.count("queries", self.queries)
        checks.positive("alpha", self.alpha)
        vars(self)["statistic"] = statistic_named(self.statistic)

    def _referee(
        self, estimator: Any, adversary: Adversary, seed: int | None, until_error: float | None
    ) -> Transcript:
        briefing = Briefing(
            coins=np.random.default_rng(seed),
            queries=self.queries,
            alpha=self.alpha,
            statistic=self.statistic,
            insert_only=self.insert_only,
            interruptions=getattr(self, "interruptions", None),
        )
        referee = Referee(briefing, estimator, points=self._points)
        return referee.run(adversary(briefing), until_error=until_error)


@dataclass(frozen=True, kw_only=True)
class PlainGame(Rules):
    """A fully adaptive adversary, who sees the answers and nothing else.

    Parameters
    ----------
    queries
        The most that the adversary may ask.
    alpha
        An answer with a greater relative error is wrong.
    statistic
        `"f2"`, `"f0"` or `"l1"`.
    insert_only
        Whether the adversary is forbidden to delete. It may still `CLEAR`.

    Examples
    --------
    >>> from oblivious import AMS
    >>> from robustify.lab import Greedy
    >>> game = PlainGame(queries=400, alpha=0.2)
    >>> game.play(AMS(width=256, seed=1), Greedy(), seed=1).verdict
    'broken'
    """

    def play(
        self,
        estimator: Any,
        adversary: Adversary,
        *,
        seed: int | None = None,
        until_error: float | None = None,
    ) -> Transcript:
        """`estimator` must be empty. `seed` fixes the adversary's coins.

        A wrapper that starts exact is made to use its copies at once.
        With `until_error`, the game ends after the first plan with a refusal or a greater error.
        """
        return self._referee(estimator, adversary, seed, until_error)


@dataclass(frozen=True, kw_only=True)
class InterruptionGame(PlainGame):
    """The adversary may replace the rest of its plan at most `interruptions` times.

    Every plan that follows an answer counts as one. The estimator is not told. This is the ASBI
    game of Shechner, Sadigurschi and Stemmer, "Relaxed Models for Adversarial Streaming".
    """

    interruptions: int

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.count("interruptions", self.interruptions, least=0)


@dataclass(frozen=True, kw_only=True)
class PointGame(PlainGame):
    """The adversary may also play `AskAbout(key)`, which calls `estimate(key)`.

    That answer is judged against the key's frequency. No small sketch knows a light key to within
    a factor, even on a fixed stream, so the key must make up at least half of the `statistic`:
    `"f2"` suits a CountSketch, and `"l1"` a count-min.
    """

    _points: ClassVar[bool] = True
