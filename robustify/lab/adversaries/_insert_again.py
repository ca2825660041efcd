"""An adversary that deflates AMS without ever deleting."""

from dataclasses import dataclass

from robustify.lab._moves import ASK, Briefing, Plans


@dataclass(frozen=True, kw_only=True)
class InsertAgain:
    """Inserts each new key once, and again if the answer rose by less than the truth did.

    On a tie it tosses a coin. From Ben-Eliezer, Jayaram, Woodruff and Yogev, "A Framework for
    Adversarially Robust Streaming Algorithms". It interrupts after every query.

    Parameters
    ----------
    head
        The weight of the first key.
    """

    head: int = 16

    def __call__(self, briefing: Briefing) -> Plans:
        (old,) = yield [(-1, self.head), ASK]
        rise = (old or 0) / self.head**2  # 1, unless the estimator scales its answers.
        key, again = 0, False
        for _ in range(briefing.queries - 1):
            (new,) = yield [(key, 1), ASK]
            if new is None or old is None:
                return
            if again:
                again = False
            elif abs(new - old - rise) < 1e-6:
                again = briefing.coins.random() < 0.5
            else:
                again = new - old < rise
            key, old = key + (not again), new
